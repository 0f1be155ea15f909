import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { loadGrammars } from '@capstan/action-facts';
import type { Decision } from '@capstan/api';
import type { Action } from '@capstan/harnesses';
import { readFileIfPresent, writePrivateFile } from '@capstan/locations';
import { PolicyEvaluator, evaluateOffline, lookupsOffline, type OfflineBundle } from '@capstan/policy-evaluator';
import { maskValue } from '@capstan/secrets';
import { errors, jwtVerify } from 'jose';
import type { Question } from './ask.js';
import { lookUp } from './files/look-up.js';
import { keyPathOf, spoolFolder, type SavedBundle } from './offline-store.js';
import type { Spooled } from './maintenance.js';
import type { Decided } from './refusal.js';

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
 * Of what the user `typed`, only what was recalled is decided.
 */
export async function decideOffline(
  saved: SavedBundle,
  { requests, cwd, origin }: Question,
  typed: Action[],
): Promise<Decided> {
  const [bundle] = await Promise.all([open(saved), loadGrammars()]);
  const { workspace, source, principal, policyVersion } = bundle;
  const evaluator = new PolicyEvaluator(source);
  const asked = requests.map((request) => ({ ...request, principal }));
  const lookups = lookupsOffline(bundle, evaluator, asked);
  const known = lookups ? lookUp(requests, lookups, cwd) : { requests, toLeaveOut: [] };
  const recalled = typed.filter(
    (action) => evaluateOffline(bundle, evaluator, { ...action, principal }).reasons[0]?.policyId === 'recall',
  );
  const records = [...known.requests, ...recalled].map((action) => {
    const { outcome, reasons, warnings, obligating, marks } = evaluateOffline(bundle, evaluator, {
      ...action,
      principal,
    });
    const isMarking = outcome === 'allow' && marks?.some(({ observed }) => !observed);
    const toRecord = isMarking ? 'a label to be stored' : obligating && 'an obligation to be recorded';
    const need = outcome === 'approval_required' ? 'an approval' : toRecord;
    const unasked = need ? [{ policyId: 'offline', message: `It needs ${need}, and the server is out of reach.` }] : [];
    const decision: Decision = {
      id: randomUUID(),
      outcome: outcome === 'allow' && !need ? 'allow' : 'deny',
      reasons: [...reasons, ...unasked],
      warnings,
      policyVersion,
    };
    const request = { ...maskValue(action), session: origin.session };
    return { decision, request, decidedAt: new Date().toISOString() };
  });
  if (records.length > 0)
    writePrivateFile(
      join(spoolFolder(), `${Date.now()}-${randomUUID()}.json`),
      JSON.stringify({ url: saved.url, workspace, subject: principal.id, records } satisfies Spooled),
    );
  return { ...known, decisions: records.map(({ decision }) => decision), url: saved.url };
}
