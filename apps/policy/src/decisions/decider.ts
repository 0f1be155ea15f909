import type {
  Decision,
  DecisionRequest,
  ExplainedDecision,
  Filtered,
  FilterRequest,
  Identity,
  OfflineRecord,
} from '@capstan/api';
import { decisionSubject, events } from '@capstan/events';
import type { AccessRequest } from '@capstan/rulebook';
import { actorOf, type Replica, type ServiceContext } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import { causeOf, type Trust } from '../agents/trust.js';
import type { InForce, PolicyStore } from '../policies/policy-store.js';
import { undoAll, type Judge, type Verdict } from './judge.js';
import { MAX_RECORDED_BYTES } from './record.js';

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
  /** Keys, policies, lockouts and agents. */
  memory: Replica;
  catalog: Replica;
  durations: ServiceContext['metrics']['decisions'];
  judge: Judge;
  trust: Trust;
  publish: ServiceContext['publish'];
}

type Origin = Pick<AdmissionQuestion, 'workspace' | 'traceparent'> & { actor: string };

const originOf = ({ caller, traceparent }: Asker): Origin => ({
  workspace: caller.workspace,
  actor: actorOf(caller),
  traceparent,
});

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

  decideFor(asker: Asker, request: DecisionRequest, explains = false): Promise<ExplainedDecision> {
    return this.timed(performance.now(), this.decideOne(asker, request, explains));
  }

  /** With `isOneDeed`, nothing happens unless all are allowed, so then no approval is spent and no obligation stays. */
  decideAll(asker: Asker, requests: DecisionRequest[], isOneDeed = false): Promise<Decision[]> {
    return this.timed(performance.now(), this.decideMany(asker, requests, isOneDeed));
  }

  /** Whatever is about a capability also needs the catalog to be current, which is checked where it is read. */
  inForce(workspace: string): InForce | Promise<InForce> {
    const { memory, catalog, policies } = this.parts;
    const [own, registry] = [memory.catchUp(), catalog.catchUp()];
    const current = (): InForce => {
      memory.checkCurrent();
      return policies.inForce(workspace);
    };
    return (own ?? registry) ? Promise.all([own, registry]).then(current) : current();
  }

  private async decideOne(asker: Asker, request: DecisionRequest, explains: boolean): Promise<ExplainedDecision> {
    const { workspace } = asker.caller;
    const known = this.inForce(workspace);
    const judged = this.parts.judge.decide(
      asker.caller,
      request,
      known instanceof Promise ? await known : known,
      asker.traceparent,
    );
    const verdict = judged instanceof Promise ? await judged : judged;
    try {
      await this.record(events.decisionMade, originOf(asker), verdict);
    } catch (error) {
      await undoAll([verdict]);
      throw error;
    }
    this.noteOutcome(workspace, verdict);
    const { decision, hearing } = verdict;
    return explains && hearing
      ? { ...decision, explanation: { steps: hearing.explain(), request: maskValue(hearing.request) } }
      : decision;
  }

  /** The decisions share their event, since NATS spends more on a message than we do on a decision. */
  private async decideMany(asker: Asker, requests: DecisionRequest[], isOneDeed: boolean): Promise<Decision[]> {
    const { caller, traceparent } = asker;
    const { workspace } = caller;
    const inForce = await this.inForce(workspace);
    const verdicts: Verdict[] = [];
    try {
      // In turn, so that a batch meets a limit or a lockout as its requests would one by one.
      for (const request of requests) {
        const judged = this.parts.judge.decide(caller, request, inForce, traceparent);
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
      await undoAll(verdicts);
      throw error;
    }
    if (isOneDeed && verdicts.some(({ decision }) => decision.outcome !== 'allow')) await undoAll(verdicts);
    for (const verdict of verdicts) this.noteOutcome(workspace, verdict);
    return verdicts.map(({ decision }) => decision);
  }

  /** The registry's own question. Undefined while a claim provider gives no answer. */
  async admit(
    { workspace, request, id, traceparent }: AdmissionQuestion,
    inForce: InForce,
  ): Promise<Decision | undefined> {
    const verdict = await this.parts.judge.admit(workspace, request, inForce, id);
    if (verdict) await this.record(events.decisionMade, { workspace, actor: 'Service:registry', traceparent }, verdict);
    return verdict?.decision;
  }

  /** What `decideFor` would answer. With `asks`, it opens the approval that the request needs. */
  async check(asker: Asker, request: DecisionRequest, asks: boolean): Promise<Decision> {
    const { caller } = asker;
    const verdict = await this.parts.judge.foresee(caller, request, await this.inForce(caller.workspace), asks);
    await this.record(events.actionChecked, originOf(asker), verdict);
    return verdict.decision;
  }

  /** A caller's word on what its own machine decided. The record says so, and is always about that caller. */
  async recordOffline(asker: Asker, { request, decision, decidedAt }: OfflineRecord): Promise<void> {
    const data = { ...this.parts.judge.recordOfReport(asker.caller, request, decision), offlineAt: decidedAt };
    await this.record(events.decisionMade, originOf(asker), { data });
  }

  /** It allows nothing, so it is not recorded: each call is still decided. */
  async filter(caller: Identity, { resources, ...given }: FilterRequest): Promise<Filtered> {
    const inForce = await this.inForce(caller.workspace);
    const items = resources.filter((resource) => this.parts.judge.couldAllow(caller, { ...given, resource }, inForce));
    return { items, policyVersion: inForce.version };
  }

  private async timed<Result extends Decision | Decision[]>(start: number, work: Promise<Result>): Promise<Result> {
    let outcome = 'failed';
    try {
      const result = await work;
      outcome = Array.isArray(result) ? 'batch' : result.outcome;
      return result;
    } finally {
      this.parts.durations.observe({ outcome }, (performance.now() - start) / 1000);
    }
  }

  private record(
    event: typeof events.decisionMade,
    { workspace, actor, traceparent }: Origin,
    { data, json }: Pick<Verdict, 'data'> & { json?: string },
  ): Promise<void> {
    return this.parts.publish(event, {
      id: data.decisionId,
      workspace,
      actor,
      traceparent,
      subject: decisionSubject(data),
      data,
      dataJson: json,
    });
  }

  private noteOutcome(workspace: string, { decision, data, ruling }: Verdict): void {
    this.parts.trust.note(workspace, data.principal.id, causeOf(decision, ruling), decision.id);
  }
}
