import type { Decision, TrustCause } from '@capstan/api';
import { events } from '@capstan/events';
import type { PolicyResult } from '@capstan/policy-evaluator';
import type { Emit } from '@capstan/runtime';
import type { PolicyDatabase, Transaction } from '../database.js';
import { nextRevision, pointsFor, scoreAt, tierOf, withPoints, type Agents } from '../identity/index.js';

const MAX_EVIDENCE = 20;
const STANDING = ['trust', 'tier', 'overdueObligations'];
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

/** A denial is not held against an agent where its standing, a lockout or a broken policy is the cause. */
export function causeOf(
  { outcome, reasons, approvalId }: Decision,
  policyResult: PolicyResult | undefined,
): TrustCause | undefined {
  if (outcome !== 'deny') return outcome === 'allow' ? 'allowed' : undefined;
  if (approvalId !== undefined) return 'rejected';
  if (policyResult?.outcome !== 'deny') return CAUSE_OF_REFUSAL.get(reasons[0]?.policyId ?? '');
  const isForStanding = policyResult.policies.some(({ attributes }) => STANDING.some((name) => attributes.has(name)));
  return policyResult.hasError || isForStanding ? undefined : 'denied';
}

const rounded = (value: number): number => Number(value.toFixed(2));

/** Moves agents' scores. Every move is an event, so the journal adds up to the score. */
export class Trust {
  private noted = new Map<string, Outcome>();

  constructor(
    private readonly database: PolicyDatabase,
    private readonly agents: Agents,
  ) {}

  /** For the decision path, which writes to no database: `flush` does that later. */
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

  /** Those that are not about a registered agent change nothing. */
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
