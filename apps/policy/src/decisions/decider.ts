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
import { actorOf, timeSlices, type Replica, type ServiceContext } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import { causeOf, type Trust } from '../agents/trust.js';
import type { InForce, PolicyStore } from '../policies/policy-store.js';
import type { InFlight } from './in-flight.js';
import { undoAll, type Judge, type Verdict } from './judge.js';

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
  inFlight: InFlight;
  publish: ServiceContext['publish'];
}

// A longer message takes the event loop, NATS and the journal too long at a time. One decision can still be longer.
const BATCH_EVENT_LENGTH = 64 << 10;
// The few actions of one tool call are decided at once.
const SHORT_BATCH = 8;

type Origin = Pick<AdmissionQuestion, 'workspace' | 'traceparent'> & { actor: string };

const originOf = ({ caller, traceparent }: Asker): Origin => ({
  workspace: caller.workspace,
  actor: actorOf(caller),
  traceparent,
});

function* inMessages(verdicts: Verdict[]): Generator<Verdict[]> {
  let [start, length] = [0, 0];
  for (const [at, { json }] of verdicts.entries()) {
    if (at > start && length + json.length > BATCH_EVENT_LENGTH) {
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
    return this.parts.inFlight.run(asker.caller, 1, () =>
      this.timed(performance.now(), this.decideOne(asker, request, explains)),
    );
  }

  /** For a protocol whose batch is many separate decisions. `work` is called for each item in turn, and does not hold up the next. */
  decideEach<Item, Result>(
    asker: Asker,
    items: Item[],
    work: (item: Item, decide: (request: DecisionRequest) => Promise<Decision>) => Promise<Result>,
  ): Promise<Result[]> {
    const decide = (request: DecisionRequest): Promise<Decision> =>
      this.timed(performance.now(), this.decideOne(asker, request, false));
    return this.startEach(asker.caller, items, (item) => work(item, decide));
  }

  /** With `isOneDeed`, nothing happens unless all are allowed, so then no approval is spent and no obligation stays. */
  decideAll(asker: Asker, requests: DecisionRequest[], isOneDeed = false): Promise<Decision[]> {
    return this.parts.inFlight.run(asker.caller, requests.length, () =>
      this.timed(performance.now(), this.decideMany(asker, requests, isOneDeed)),
    );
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
    const judge = (request: DecisionRequest): number | Promise<number> => {
      const judged = this.parts.judge.decide(caller, request, inForce, traceparent);
      return judged instanceof Promise ? judged.then((verdict) => verdicts.push(verdict)) : verdicts.push(judged);
    };
    try {
      // In turn, so that a batch meets a limit or a lockout as its requests would one by one.
      if (requests.length > SHORT_BATCH) await timeSlices.map(caller, requests, judge);
      else for (const request of requests) await judge(request);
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
  async recordOffline(asker: Asker, records: OfflineRecord[]): Promise<void> {
    await this.startEach(asker.caller, records, ({ request, decision, decidedAt }) => {
      const data = { ...this.parts.judge.recordOfReport(asker.caller, request, decision), offlineAt: decidedAt };
      return this.record(events.decisionMade, originOf(asker), { data });
    });
  }

  /** It allows nothing, so it is not recorded: each call is still decided. */
  async filter(caller: Identity, { resources, ...given }: FilterRequest): Promise<Filtered> {
    const inForce = await this.inForce(caller.workspace);
    const kept = await this.parts.inFlight.run(caller, resources.length, () =>
      timeSlices.map(caller, resources, (resource) =>
        this.parts.judge.couldAllow(caller, { ...given, resource }, inForce),
      ),
    );
    return { items: resources.filter((_, at) => kept[at]), policyVersion: inForce.version };
  }

  private startEach<Item, Result>(
    caller: Identity,
    items: Item[],
    work: (item: Item) => Promise<Result>,
  ): Promise<Result[]> {
    return this.parts.inFlight.run(caller, items.length, async () => {
      const started = await timeSlices.map(caller, items, (item) => {
        const result = work(item);
        // It is awaited below. Until then its failure must not count as unhandled.
        result.catch(() => undefined);
        return { result };
      });
      return Promise.all(started.map(({ result }) => result));
    });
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
