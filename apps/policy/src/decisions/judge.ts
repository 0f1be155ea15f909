import { randomUUID } from 'node:crypto';
import type { Decision, DecisionRequest, Identity, Reason } from '@capstan/api';
import { withdrawalOf, type AccessRequest, type CapabilityFacts, type Hearing, type Ruling } from '@capstan/rulebook';
import { inSpan } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import type { PassportControl } from '../agents/passport-control.js';
import type { Standings } from '../agents/standings.js';
import type { Holds } from '../approvals/holds.js';
import type { CatalogReplica } from '../catalog-replica.js';
import type { GuardPost } from '../guards/guard-post.js';
import type { Obligations } from '../obligations/obligations.js';
import type { InForce } from '../policies/policy-store.js';
import type { ClaimProviders } from './claim-providers.js';
import { recordOf, type Grounds } from './record.js';

export interface JudgeParts {
  catalog: CatalogReplica;
  providers: ClaimProviders;
  guards: GuardPost;
  holds: Holds;
  standings: Standings;
  control: PassportControl;
  obligations: Obligations;
}

type Answer = Omit<Decision, 'id' | 'policyVersion'>;
type Undo = () => Promise<void>;

/** A decision that is made, but not yet recorded. */
export interface Verdict extends ReturnType<typeof recordOf> {
  decision: Decision;
  hearing: Hearing | undefined;
  ruling: Ruling | undefined;
  /** Takes back the approval that it spent and the obligations that it made. */
  undos?: Undo[];
}

function verdictOf(
  request: AccessRequest,
  { version }: InForce,
  answer: Answer,
  grounds: Grounds,
  id: string = randomUUID(),
): Verdict {
  const { outcome, reasons, warnings, approvalId, obligations } = answer;
  const decision = { id, outcome, reasons, warnings, policyVersion: version, approvalId, obligations };
  const { data, json } = recordOf(request, decision, grounds);
  return { decision, data, json, hearing: grounds.hearing, ruling: grounds.ruling };
}

// It says no more than the catalog would of something that the caller may not see.
const NOT_AVAILABLE: Reason = { policyId: 'catalog', message: 'The catalog serves you nothing of that name.' };

const refusal = (reason: Reason, warnings: Reason[] = []): Answer => ({ outcome: 'deny', reasons: [reason], warnings });

/** For decisions that were never answered. */
export async function undoAll(verdicts: Pick<Verdict, 'undos'>[]): Promise<void> {
  await Promise.allSettled(verdicts.flatMap(({ undos = [] }) => undos.map((undo) => undo())));
}

/** Takes a request past lockouts, its passport, recalls, the policies, approvals, limits and obligations, in that order. */
export class Judge {
  constructor(private readonly parts: JudgeParts) {}

  /** It waits only where a guard, a claim provider, an approval or an obligation has a say. */
  decide(caller: Identity, given: DecisionRequest, inForce: InForce, traceparent: string): Verdict | Promise<Verdict> {
    const { catalog, providers, guards, standings } = this.parts;
    const { workspace, delegation } = caller;
    const request = standings.requestOf(caller, given);
    const barred = guards.bar(workspace, request, inForce.guards);
    const waitingFor = (work: () => Promise<Verdict>): Promise<Verdict> =>
      inSpan('settle decision', { traceparent }, work);
    if (barred) return waitingFor(async () => verdictOf(request, inForce, refusal(await barred()), { delegation }));

    const facts = catalog.factsFor(workspace, request);
    const obstacle = this.obstacleTo(caller, request, facts);
    if (obstacle) return verdictOf(request, inForce, refusal(obstacle), { facts, delegation });
    const hearing = inForce.rulebook.hear(request, facts);
    if (hearing.externalClaims.length > 0)
      return waitingFor(async () =>
        this.settle(caller, request, inForce, {
          ruling: await providers.complete(workspace, request, hearing),
          hearing,
          facts,
          delegation,
        }),
      );
    const grounds = { ruling: hearing.rule(), hearing, facts, delegation };
    const { outcome, duties } = grounds.ruling;
    const isFinal = outcome === 'deny' || (outcome === 'allow' && !duties && !guards.counts(inForce.guards));
    return isFinal
      ? verdictOf(request, inForce, grounds.ruling, grounds)
      : waitingFor(() => this.settle(caller, request, inForce, grounds));
  }

  /** As `decide`, but it counts nothing, springs no decoy and spends no approval. */
  async foresee(caller: Identity, given: DecisionRequest, inForce: InForce, asks: boolean): Promise<Verdict> {
    const { catalog, providers, guards, standings, holds } = this.parts;
    const { workspace, delegation } = caller;
    const request = standings.requestOf(caller, given);
    const facts = catalog.factsFor(workspace, request);
    const obstacle = guards.lockoutOf(workspace, request.principal.id) ?? this.obstacleTo(caller, request, facts);
    if (obstacle) return verdictOf(request, inForce, refusal(obstacle), { facts, delegation });
    const hearing = inForce.rulebook.hear(request, facts);
    const ruling = await providers.complete(workspace, request, hearing);
    const hold =
      ruling.outcome === 'approval_required'
        ? await holds.resolve(caller, request, ruling, asks ? 'ask' : 'look')
        : undefined;
    return verdictOf(request, inForce, { ...ruling, ...hold?.answer }, { ruling, hearing, facts, delegation });
  }

  /** The registry brings its facts along, and neither guards nor approvals apply. An outage must not be stored as a block. */
  async admit(workspace: string, request: AccessRequest, inForce: InForce, id: string): Promise<Verdict | undefined> {
    const facts: CapabilityFacts = {
      ...request.resource.attributes,
      admission: 'pending',
      scan: request.context?.scan,
    };
    const hearing = inForce.rulebook.hear(request, facts);
    const ruling = await this.parts.providers.complete(workspace, request, hearing);
    return ruling.lacksClaims ? undefined : verdictOf(request, inForce, ruling, { ruling, hearing, facts }, id);
  }

  /** Whether some arguments could get the request allowed. */
  couldAllow(caller: Identity, given: DecisionRequest, { rulebook, guards }: InForce): boolean {
    const { workspace } = caller;
    const request = this.parts.standings.requestOf(caller, given);
    if (this.parts.guards.lockoutOf(workspace, request.principal.id)) return false;
    // A decoy that nobody can see catches nobody.
    if (guards.decoys.includes(request.resource.id)) return true;
    const facts = this.parts.catalog.factsFor(workspace, request);
    return !this.obstacleTo(caller, request, facts) && rulebook.couldAllow(request, facts);
  }

  /** For a decision that was made elsewhere. */
  recordOfReport(caller: Identity, given: DecisionRequest, decision: Decision): Verdict['data'] {
    const request = this.parts.standings.requestOf(caller, given);
    const facts = this.parts.catalog.factsFor(caller.workspace, request);
    return recordOf(request, maskValue(decision), { facts, delegation: caller.delegation }).data;
  }

  /** What no policy can overrule. A lockout of anyone in a chain stops all below. */
  private obstacleTo(caller: Identity, request: AccessRequest, facts: CapabilityFacts | undefined): Reason | undefined {
    const [{ guards, control, catalog }, { workspace, delegation }] = [this.parts, caller];
    const ofPassport =
      delegation &&
      (delegation.chain.map((holder) => guards.lockoutOf(workspace, holder)).find(Boolean) ??
        control.bar(workspace, delegation, request));
    if (ofPassport) return ofPassport;
    const withdrawal = withdrawalOf(request, facts);
    const isOwnInstall = request.action === 'install' && request.principal.id === caller.subject;
    return (withdrawal ?? isOwnInstall) && catalog.isHiddenFrom(caller, request) ? NOT_AVAILABLE : withdrawal;
  }

  private async settle(
    caller: Identity,
    request: AccessRequest,
    inForce: InForce,
    grounds: Grounds & { ruling: Ruling },
  ): Promise<Verdict> {
    const { holds, guards, obligations } = this.parts;
    const [{ ruling }, id] = [grounds, randomUUID()];
    const hold = ruling.outcome === 'approval_required' ? await holds.resolve(caller, request, ruling) : undefined;
    const undos = hold?.giveBack ? [hold.giveBack] : [];
    let answer: Answer = hold ? { ...hold.answer, warnings: ruling.warnings } : ruling;
    try {
      // A result belongs to a call that was counted.
      const excess =
        answer.outcome === 'allow' && request.action !== 'return_result'
          ? await guards.count(caller.workspace, request, inForce.guards)
          : undefined;
      if (excess) {
        await undoAll([{ undos }]);
        answer = refusal(excess, ruling.warnings);
      }
      if (answer.outcome === 'allow' && ruling.duties) {
        undos.push(() => obligations.withdraw(id));
        const made = await obligations.attach(caller, request, id, ruling.duties);
        answer = {
          ...answer,
          obligations: made.map(({ id: own, duty, assignee, dueAt }) => ({ id: own, duty, assignee, dueAt })),
        };
      }
      return { ...verdictOf(request, inForce, answer, grounds, id), undos };
    } catch (error) {
      await undoAll([{ undos }]);
      throw error;
    }
  }
}
