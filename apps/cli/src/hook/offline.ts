import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { loadGrammars } from '@capstan/action-facts';
import type { Decision } from '@capstan/api';
import type { Action } from '@capstan/harnesses';
import { readFileIfPresent, writePrivateFile } from '@capstan/locations';
import { PolicyEvaluator, evaluateOffline, type OfflineBundle } from '@capstan/policy-evaluator';
import { maskValue } from '@capstan/secrets';
import { errors, jwtVerify } from 'jose';
import { keyPathOf, spoolFolder, type SavedBundle } from './offline-store.js';
import type { Spooled } from './maintenance.js';

async function open({ url, bundle }: SavedBundle): Promise<OfflineBundle> {
  try {
    const key = { kty: 'OKP', crv: 'Ed25519', x: readFileIfPresent(keyPathOf(url)) };
    return (await jwtVerify<OfflineBundle>(bundle, key, { algorithms: ['EdDSA'], requiredClaims: ['exp'] })).payload;
  } catch (cause) {
    throw new Error(
      `${url} is out of reach, and the offline policy bundle ${cause instanceof errors.JWTExpired ? 'has expired' : 'is not signed by it'}`,
      { cause },
    );
  }
}

/**
 * Evaluates actions against the signed offline bundle. The decisions are written to the spool before they are returned.
 */
export async function decideOffline(saved: SavedBundle, actions: Action[]): Promise<Decision[]> {
  const [bundle] = await Promise.all([open(saved), loadGrammars()]);
  const { workspace, source, principal, policyVersion } = bundle;
  const evaluator = new PolicyEvaluator(source);
  const records = actions.map((action) => {
    const { outcome, reasons, warnings, obligating } = evaluateOffline(bundle, evaluator, { ...action, principal });
    const need = outcome === 'approval_required' ? 'an approval' : obligating && 'an obligation to be recorded';
    const unasked = need ? [{ policyId: 'offline', message: `It needs ${need}, and the server is out of reach.` }] : [];
    const decision: Decision = {
      id: randomUUID(),
      outcome: outcome === 'allow' && !need ? 'allow' : 'deny',
      reasons: [...reasons, ...unasked],
      warnings,
      policyVersion,
    };
    return { decision, request: maskValue(action), decidedAt: new Date().toISOString() };
  });
  writePrivateFile(
    join(spoolFolder(), `${Date.now()}-${randomUUID()}.json`),
    JSON.stringify({ url: saved.url, workspace, subject: principal.id, records } satisfies Spooled),
  );
  return records.map(({ decision }) => decision);
}
