import type { Decision, TrustCause } from '@capstan/api';
import { events } from '@capstan/events';
import type { PolicyResult } from '@capstan/policy-evaluator';
import type { Emit } from '@capstan/runtime';
import type { PolicyDatabase, Transaction } from '../database.js';
import { nextRevision, pointsFor, scoreAt, tierOf, withPoints, type Agents } from '../identity/index.js';

const MAX_EVIDENCE = 20;
const TRUST_ATTRIBUTES = ['trust', 'tier', 'overdueObligations'];
const CAUSE_OF_REFUSAL = new Map<string, TrustCause>([
  ['guard.rate-limit', 'limit'],
  ['guard.loop', 'limit'],
  ['passport.scope', 'scope'],
]);

export interface Outcome {
  workspace: string;
  agent: string;
  cause: TrustCause;
  count: number;
  evidence: string[];
}

/**
 * How a decision counts towards an agent's trust score, if at all. A denial does not count if it came from a lockout, a
 * broken policy, or a policy that reads the agent's trust or overdue obligations.
 */
export function causeOf(
  { outcome, reasons, approvalId }: Decision,
  policyResult: PolicyResult | undefined,
): TrustCause | undefined {
  if (outcome !== 'deny') return outcome === 'allow' ? 'allowed' : undefined;
  if (approvalId !== undefined) return 'rejected';
  if (policyResult?.outcome !== 'deny') return CAUSE_OF_REFUSAL.get(reasons[0]?.policyId ?? '');
  const readsTrust = policyResult.policies.some(({ attributes }) =>
    TRUST_ATTRIBUTES.some((name) => attributes.has(name)),
  );
  return policyResult.hasError || readsTrust ? undefined : 'denied';
}

const rounded = (value: number): number => Number(value.toFixed(2));

/** Updates agents' trust scores. Every change is an event, so a score can be recomputed from the journal. */
export class Trust {
  private noted = new Map<string, Outcome>();

  constructor(
    private readonly database: PolicyDatabase,
    private readonly agents: Agents,
  ) {}

  /** Buffers an outcome for `flush` to store, so that a decision does not wait for a database write. */
  note(workspace: string, agent: string, cause: TrustCause | undefined, evidence: string): void {
    const row = cause && this.agents.find(workspace, agent);
    if (row && pointsFor(row, cause, 1, Date.now()) !== 0)
      this.keep({ workspace, agent, cause, count: 1, evidence: [evidence] });
  }

  async flush(): Promise<void> {
    const outcomes = [...this.noted.values()];
    if (outcomes.length === 0) return;
    this.noted = new Map();
    try {
      await this.database.transaction((transaction, emit) => this.apply(transaction, emit, outcomes));
    } catch (error) {
      for (const outcome of outcomes) this.keep(outcome);
      throw error;
    }
  }

  /** Applies outcomes to the scores within a transaction, ignoring those that are not about a registered agent. */
  async apply(transaction: Transaction, emit: Emit, outcomes: Outcome[]): Promise<void> {
    const known = outcomes.filter(({ workspace, agent }) => this.agents.find(workspace, agent));
    if (known.length === 0) return;
    const revision = await nextRevision(transaction);
    for (const { workspace, agent, cause, count, evidence } of known) {
      const where = { workspace_name: { workspace, name: agent } };
      const [before, now] = [await transaction.agent.findUniqueOrThrow({ where }), Date.now()];
      const points = pointsFor(before, cause, count, now);
      if (points === 0) continue;
      const { score } = await transaction.agent.update({
        where,
        data: { ...withPoints(before, points, now), revision },
      });
      const move = { decay: rounded(scoreAt(before, now) - before.score), points, trust: rounded(score) };
      emit(events.trustChanged, {
        workspace,
        subject: agent,
        data: {
          agent,
          cause,
          count,
          evidence: evidence.slice(0, MAX_EVIDENCE),
          ...move,
          tier: tierOf(Math.round(score)),
        },
      });
    }
  }

  private keep(outcome: Outcome): void {
    const key = `${outcome.workspace} ${outcome.agent} ${outcome.cause}`;
    const { count = 0, evidence = [] } = this.noted.get(key) ?? {};
    this.noted.set(key, {
      ...outcome,
      count: count + outcome.count,
      evidence: [...evidence, ...outcome.evidence].slice(0, MAX_EVIDENCE),
    });
  }
}
