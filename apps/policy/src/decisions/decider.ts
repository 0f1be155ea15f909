import { randomUUID } from 'node:crypto';
import type {
  Decision,
  DecisionRequest,
  ExplainedDecision,
  Filtered,
  FilterRequest,
  Identity,
  OfflineRecord,
  Reason,
} from '@capstan/api';
import { decisionSubject, events } from '@capstan/events';
import { withdrawalOf, type AccessRequest, type CapabilityFacts, type Hearing, type Ruling } from '@capstan/rulebook';
import { actorOf, inSpan, type ServiceContext } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import type { Hold, Holds } from '../approvals/holds.js';
import type { CatalogReplica } from '../catalog-replica.js';
import type { GuardPost } from '../guards/guard-post.js';
import type { InForce, PolicyStore } from '../policies/policy-store.js';
import type { ClaimProviders } from './claim-providers.js';
import { MAX_RECORDED_BYTES, recordOf, type Grounds } from './record.js';
import { onBehalfOf } from './requests.js';

export interface Asker {
  caller: Identity;
  traceparent: string;
}

export interface AdmissionQuestion {
  workspace: string;
  request: AccessRequest;
  id: string;
  traceparent: string | undefined;
}

export interface DeciderParts {
  policies: PolicyStore;
  catalog: CatalogReplica;
  providers: ClaimProviders;
  guards: GuardPost;
  holds: Holds;
  publish: ServiceContext['publish'];
}

type Answer = Omit<Decision, 'id' | 'policyVersion'>;

/** A decision that is made, but not yet recorded. */
interface Verdict extends ReturnType<typeof recordOf> {
  decision: Decision;
  hearing: Hearing | undefined;
  hold: Hold | undefined;
}

function verdictOf(
  request: AccessRequest,
  { version }: InForce,
  answer: Answer,
  grounds: Grounds,
  hold?: Hold,
  id: string = randomUUID(),
): Verdict {
  const { outcome, reasons, warnings, approvalId } = answer;
  const decision = { id, outcome, reasons, warnings, policyVersion: version, approvalId };
  const { data, json } = recordOf(request, decision, grounds);
  return { decision, data, json, hearing: grounds.hearing, hold };
}

const refusal = (reason: Reason, warnings: Reason[] = []): Answer => ({ outcome: 'deny', reasons: [reason], warnings });

/** Nothing was answered, so no approval has served its one use. */
async function giveBack(holds: (Hold | undefined)[]): Promise<void> {
  await Promise.allSettled(holds.map(async (hold) => hold?.giveBack?.()));
}

function* inMessages(verdicts: Verdict[]): Generator<Verdict[]> {
  let [start, length] = [0, 0];
  for (const [at, { json }] of verdicts.entries()) {
    // A character takes at most three bytes.
    if (at > start && (length + json.length) * 3 > MAX_RECORDED_BYTES) {
      yield verdicts.slice(start, at);
      [start, length] = [at, 0];
    }
    length += json.length;
  }
  if (verdicts.length > start) yield verdicts.slice(start);
}

/** The one way to a decision, whatever the transport. Nothing is answered until JetStream has its event. */
export class Decider {
  constructor(private readonly parts: DeciderParts) {}

  async decideFor(asker: Asker, request: DecisionRequest, explains = false): Promise<ExplainedDecision> {
    const { caller, traceparent } = asker;
    const { workspace } = caller;
    const judged = this.judge(asker, request, this.parts.policies.inForce(workspace));
    const { decision, data, json, hearing, hold } = judged instanceof Promise ? await judged : judged;
    try {
      await this.parts.publish(events.decisionMade, {
        id: decision.id,
        workspace,
        actor: actorOf(caller),
        traceparent,
        subject: decisionSubject(data),
        data,
        dataJson: json,
      });
    } catch (error) {
      await giveBack([hold]);
      throw error;
    }
    return explains && hearing
      ? { ...decision, explanation: { steps: hearing.explain(), request: maskValue(hearing.request) } }
      : decision;
  }

  /** The decisions share their event, since NATS spends more on a message than we do on a decision. */
  async decideAll(asker: Asker, requests: DecisionRequest[]): Promise<Decision[]> {
    const { caller, traceparent } = asker;
    const { workspace } = caller;
    const inForce = this.parts.policies.inForce(workspace);
    const verdicts: Verdict[] = [];
    try {
      // In turn, so that a batch meets a limit or a lockout as its requests would one by one.
      for (const request of requests) {
        const judged = this.judge(asker, request, inForce);
        verdicts.push(judged instanceof Promise ? await judged : judged);
      }
      const publish = (some: Verdict[]): Promise<void> =>
        this.parts.publish(events.batchDecided, {
          workspace,
          actor: actorOf(caller),
          traceparent,
          data: { decisions: some.map(({ data }) => data) },
          dataJson: `{"decisions":[${some.map(({ json }) => json).join()}]}`,
        });
      await Promise.all(Array.from(inMessages(verdicts), publish));
    } catch (error) {
      await giveBack(verdicts.map(({ hold }) => hold));
      throw error;
    }
    return verdicts.map(({ decision }) => decision);
  }

  /** The registry's own question. It brings its facts along, and neither guards nor approvals apply. */
  async admit({ workspace, request, id, traceparent }: AdmissionQuestion, inForce: InForce): Promise<Decision> {
    const facts: CapabilityFacts = {
      ...request.resource.attributes,
      admission: 'pending',
      scan: request.context?.scan,
    };
    const hearing = inForce.rulebook.hear(request, facts);
    const ruling = await this.parts.providers.complete(workspace, request, hearing);
    const { decision, data, json } = verdictOf(request, inForce, ruling, { ruling, hearing, facts }, undefined, id);
    await this.parts.publish(events.decisionMade, {
      id,
      workspace,
      actor: 'Service:registry',
      traceparent,
      subject: decisionSubject(data),
      data,
      dataJson: json,
    });
    return decision;
  }

  /** A caller's word on what its own machine decided. The record says so, and is always about that caller. */
  async recordOffline(
    { caller, traceparent }: Asker,
    { request: given, decision, decidedAt }: OfflineRecord,
  ): Promise<void> {
    const { workspace } = caller;
    const request = onBehalfOf(caller, given);
    const { data } = recordOf(request, maskValue(decision), { facts: this.parts.catalog.factsFor(workspace, request) });
    await this.parts.publish(events.decisionMade, {
      id: decision.id,
      workspace,
      actor: actorOf(caller),
      traceparent,
      subject: decisionSubject(data),
      data: { ...data, offlineAt: decidedAt },
    });
  }

  /** It allows nothing, so it is not recorded: each call is still decided. */
  filter(caller: Identity, { resources, ...given }: FilterRequest): Filtered {
    const { policies, catalog, guards } = this.parts;
    const { workspace } = caller;
    const { rulebook, version, guards: configured } = policies.inForce(workspace);
    const items = resources.filter((resource) => {
      const request = onBehalfOf(caller, { ...given, resource });
      if (guards.lockoutOf(workspace, request.principal.id)) return false;
      // A decoy that nobody can see catches nobody.
      if (configured.decoys.includes(resource.id)) return true;
      const facts = catalog.factsFor(workspace, request);
      return !withdrawalOf(request, facts) && rulebook.couldAllow(request, facts);
    });
    return { items, policyVersion: version };
  }

  /** It waits only where a guard, a claim provider or an approval has a say. */
  private judge({ caller, traceparent }: Asker, given: DecisionRequest, inForce: InForce): Verdict | Promise<Verdict> {
    const { catalog, providers, guards } = this.parts;
    const { workspace } = caller;
    const request = onBehalfOf(caller, given);
    const barred = guards.bar(workspace, request, inForce.guards);
    const waitingFor = (work: () => Promise<Verdict>): Promise<Verdict> =>
      inSpan('settle decision', { traceparent }, work);
    if (barred) return waitingFor(async () => verdictOf(request, inForce, refusal(await barred()), {}));

    const facts = catalog.factsFor(workspace, request);
    const withdrawal = withdrawalOf(request, facts);
    if (withdrawal) return verdictOf(request, inForce, refusal(withdrawal), { facts });
    const hearing = inForce.rulebook.hear(request, facts);
    if (hearing.externalClaims.length > 0)
      return waitingFor(async () =>
        this.settle(caller, request, inForce, {
          ruling: await providers.complete(workspace, request, hearing),
          hearing,
          facts,
        }),
      );
    const grounds = { ruling: hearing.rule(), hearing, facts };
    const { outcome } = grounds.ruling;
    const isFinal = outcome === 'deny' || (outcome === 'allow' && !guards.counts(inForce.guards));
    return isFinal
      ? verdictOf(request, inForce, grounds.ruling, grounds)
      : waitingFor(() => this.settle(caller, request, inForce, grounds));
  }

  private async settle(
    caller: Identity,
    request: AccessRequest,
    inForce: InForce,
    grounds: Grounds & { ruling: Ruling },
  ): Promise<Verdict> {
    const { ruling } = grounds;
    const hold =
      ruling.outcome === 'approval_required' ? await this.parts.holds.resolve(caller, request, ruling) : undefined;
    const answer = hold ? { ...hold.answer, warnings: ruling.warnings } : ruling;
    try {
      const excess =
        answer.outcome === 'allow'
          ? await this.parts.guards.count(caller.workspace, request, inForce.guards)
          : undefined;
      if (excess) await giveBack([hold]);
      return verdictOf(request, inForce, excess ? refusal(excess, ruling.warnings) : answer, grounds, hold);
    } catch (error) {
      await giveBack([hold]);
      throw error;
    }
  }
}
