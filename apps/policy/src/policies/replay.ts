import { setImmediate as yieldToDecisions } from 'node:timers/promises';
import type { Replay } from '@capstan/api';
import type { CapstanEvent, DataOf, events } from '@capstan/events';
import type { PolicyEvaluator, PolicyResult } from '@capstan/policy-evaluator';
import { MASK } from '@capstan/secrets';

type Recorded = DataOf<typeof events.decisionMade>;

const MAX_LISTED = 1000;
const MAX_GROUPS = 100_000;
const unknowns = { text: (text: string): boolean => text.includes(MASK) };

/** The result as if nothing were in observe mode. */
const strictly = (policyResult: PolicyResult): Pick<PolicyResult, 'outcome' | 'reasons'> =>
  policyResult.observed ?? policyResult;

/**
 * Evaluates a recorded request again. Undefined if the outcome depends on something masked or omitted in the record.
 */
function replayOne(
  evaluator: PolicyEvaluator,
  recorded: Recorded,
): Pick<PolicyResult, 'outcome' | 'reasons'> | undefined {
  const { principal, action, resource, context, facts, claims = {}, omittedDigest, masked } = recorded;
  if (omittedDigest !== undefined || principal.id.includes(MASK)) return undefined;
  const evaluation = evaluator.evaluate({ principal, action, resource, context }, facts, { unknowns });
  evaluation.session = recorded.sessionFacts;
  // Recorded claims were computed from the real arguments. Any others would come from masked ones, so they count as
  // unknown.
  const lost = [...evaluation.externalClaims, ...(masked ? Object.keys(evaluation.claims) : [])].filter(
    (name) => !(name in claims),
  );
  Object.assign(evaluation.claims, claims, Object.fromEntries(lost.map((name) => [name, MASK])));
  const [best, worst] = [strictly(evaluation.result('best')), strictly(evaluation.result('worst'))];
  return best.outcome === worst.outcome ? best : undefined;
}

/**
 * Decides recorded requests twice, by what is in force now and with a draft, so that only the draft can cause a flip.
 * Those that a guard refused before any policy saw them are left out.
 */
export async function replay(
  { inForce, withDraft }: { inForce: PolicyEvaluator; withDraft: PolicyEvaluator },
  pages: AsyncIterable<{ events: string[] }>,
  limit: number,
): Promise<Replay> {
  const totals = { decisions: 0, unchanged: 0, flipped: 0, masked: 0, truncated: false };
  const flips = new Map<string, Replay['flips'][number]>();
  const principals = new Map<string, number>();
  for await (const page of pages) {
    for (const { data } of page.events.map((body) => JSON.parse(body) as CapstanEvent<Recorded>)) {
      if (data.ruled === 'unheard') continue;
      if ((totals.truncated = totals.decisions === limit)) break;
      totals.decisions++;
      const [from, now] = [replayOne(inForce, data)?.outcome, replayOne(withDraft, data)];
      totals[!from || !now ? 'masked' : now.outcome === from ? 'unchanged' : 'flipped']++;
      if (!from || !now || now.outcome === from) continue;

      const [principal, resource] = [data.principal, data.resource].map(({ type, id }) => `${type}::${id}`) as [
        string,
        string,
      ];
      const key = JSON.stringify([principal, data.action, resource, from, now.outcome]);
      const flip = flips.get(key) ?? {
        principal,
        action: data.action,
        resource,
        from,
        to: now.outcome,
        count: 0,
        decisionId: data.decisionId,
        reasons: now.reasons,
      };
      flip.count++;
      if (flips.size < MAX_GROUPS) flips.set(key, flip);
      principals.set(principal, (principals.get(principal) ?? 0) + 1);
    }
    if (totals.truncated) break;
    await yieldToDecisions();
  }
  const commonest = <T extends { count: number }>(items: T[]): T[] =>
    items.sort((a, b) => b.count - a.count).slice(0, MAX_LISTED);
  return {
    ...totals,
    flips: commonest([...flips.values()]),
    principals: commonest([...principals].map(([principal, count]) => ({ principal, count }))),
  };
}
