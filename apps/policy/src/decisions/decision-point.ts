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
import type { AccessRequest } from '@capstan/policy-evaluator';
import { actorOf, timeSlices, type Replica, type ServiceContext } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import { causeOf, type Trust } from '../accountability/index.js';
import type { InForce, PolicyStore } from '../policies/index.js';
import type { InFlight } from './in-flight.js';
import { undoAll, type DecisionPipeline, type UnrecordedDecision } from './pipeline.js';

export interface Requester {
  caller: Identity;
  traceparent: string;
}

export interface AdmissionQuestion {
  workspace: string;
  request: AccessRequest;
  id: string;
  traceparent: string | undefined;
}

export interface DecisionPointParts {
  policies: PolicyStore;
  /** Keys, policies, lockouts and agents. */
  memory: Replica;
  catalog: Replica;
  durations: ServiceContext['metrics']['decisions'];
  pipeline: DecisionPipeline;
  trust: Trust;
  inFlight: InFlight;
  publish: ServiceContext['publish'];
}

// A longer message takes the event loop, NATS and the journal too long at a time. One decision can still be longer.
const BATCH_EVENT_LENGTH = 64 << 10;
// The few actions of one tool call are decided at once.
const SHORT_BATCH = 8;

type Origin = Pick<AdmissionQuestion, 'workspace' | 'traceparent'> & { actor: string };

const originOf = ({ caller, traceparent }: Requester): Origin => ({
  workspace: caller.workspace,
  actor: actorOf(caller),
  traceparent,
});

function* inMessages(unrecorded: UnrecordedDecision[]): Generator<UnrecordedDecision[]> {
  let [start, length] = [0, 0];
  for (const [at, { json }] of unrecorded.entries()) {
    if (at > start && length + json.length > BATCH_EVENT_LENGTH) {
      yield unrecorded.slice(start, at);
      [start, length] = [at, 0];
    }
    length += json.length;
  }
  if (unrecorded.length > start) yield unrecorded.slice(start);
}

/** The one way to a decision, whatever the transport. Nothing is answered until JetStream has its event. */
export class DecisionPoint {
  constructor(private readonly parts: DecisionPointParts) {}

  decideFor(requester: Requester, request: DecisionRequest, explains = false): Promise<ExplainedDecision> {
    return this.parts.inFlight.run(requester.caller, 1, () =>
      this.timed(performance.now(), this.decideOne(requester, request, explains)),
    );
  }

  /** For a protocol whose batch is many separate decisions. `work` is called for each item in turn, and does not hold up the next. */
  decideEach<Item, Result>(
    requester: Requester,
    items: Item[],
    work: (item: Item, decide: (request: DecisionRequest) => Promise<Decision>) => Promise<Result>,
  ): Promise<Result[]> {
    const decide = (request: DecisionRequest): Promise<Decision> =>
      this.timed(performance.now(), this.decideOne(requester, request, false));
    return this.startEach(requester.caller, items, (item) => work(item, decide));
  }

  /** With `isOneDeed`, nothing happens unless all are allowed, so then no approval is spent and no obligation stays. */
  decideAll(requester: Requester, requests: DecisionRequest[], isAllOrNothing = false): Promise<Decision[]> {
    return this.parts.inFlight.run(requester.caller, requests.length, () =>
      this.timed(performance.now(), this.decideMany(requester, requests, isAllOrNothing)),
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

  private async decideOne(
    requester: Requester,
    request: DecisionRequest,
    explains: boolean,
  ): Promise<ExplainedDecision> {
    const { workspace } = requester.caller;
    const known = this.inForce(workspace);
    const evaluated = this.parts.pipeline.decide(
      requester.caller,
      request,
      known instanceof Promise ? await known : known,
      requester.traceparent,
    );
    const made = evaluated instanceof Promise ? await evaluated : evaluated;
    try {
      await this.record(events.decisionMade, originOf(requester), made);
    } catch (error) {
      await undoAll([made]);
      throw error;
    }
    this.noteOutcome(workspace, made);
    const { decision, evaluation } = made;
    return explains && evaluation
      ? { ...decision, explanation: { steps: evaluation.explain(), request: maskValue(evaluation.request) } }
      : decision;
  }

  /** The decisions share their event, since NATS spends more on a message than we do on a decision. */
  private async decideMany(
    requester: Requester,
    requests: DecisionRequest[],
    isAllOrNothing: boolean,
  ): Promise<Decision[]> {
    const { caller, traceparent } = requester;
    const { workspace } = caller;
    const inForce = await this.inForce(workspace);
    const unrecorded: UnrecordedDecision[] = [];
    const pipeline = (request: DecisionRequest): number | Promise<number> => {
      const evaluated = this.parts.pipeline.decide(caller, request, inForce, traceparent);
      return evaluated instanceof Promise
        ? evaluated.then((made) => unrecorded.push(made))
        : unrecorded.push(evaluated);
    };
    try {
      // In turn, so that a batch meets a limit or a lockout as its requests would one by one.
      if (requests.length > SHORT_BATCH) await timeSlices.map(caller, requests, pipeline);
      else for (const request of requests) await pipeline(request);
      const publish = (some: UnrecordedDecision[]): Promise<void> =>
        this.parts.publish(events.batchDecided, {
          workspace,
          actor: actorOf(caller),
          traceparent,
          data: { decisions: some.map(({ data }) => data) },
          dataJson: `{"decisions":[${some.map(({ json }) => json).join()}]}`,
        });
      await Promise.all(Array.from(inMessages(unrecorded), publish));
    } catch (error) {
      await undoAll(unrecorded);
      throw error;
    }
    if (isAllOrNothing && unrecorded.some(({ decision }) => decision.outcome !== 'allow')) await undoAll(unrecorded);
    for (const made of unrecorded) this.noteOutcome(workspace, made);
    return unrecorded.map(({ decision }) => decision);
  }

  /** The registry's own question. Undefined while a claim provider gives no answer. */
  async admit(
    { workspace, request, id, traceparent }: AdmissionQuestion,
    inForce: InForce,
  ): Promise<Decision | undefined> {
    const made = await this.parts.pipeline.admit(workspace, request, inForce, id);
    if (made) await this.record(events.decisionMade, { workspace, actor: 'Service:registry', traceparent }, made);
    return made?.decision;
  }

  /** What `decideFor` would answer. With `asks`, it opens the approval that the request needs. */
  async check(requester: Requester, request: DecisionRequest, asks: boolean): Promise<Decision> {
    const { caller } = requester;
    const made = await this.parts.pipeline.preview(caller, request, await this.inForce(caller.workspace), asks);
    await this.record(events.actionChecked, originOf(requester), made);
    return made.decision;
  }

  /** A caller's word on what its own machine decided. The record says so, and is always about that caller. */
  async recordOffline(requester: Requester, records: OfflineRecord[]): Promise<void> {
    await this.startEach(requester.caller, records, ({ request, decision, decidedAt }) => {
      const data = { ...this.parts.pipeline.recordOfReport(requester.caller, request, decision), offlineAt: decidedAt };
      return this.record(events.decisionMade, originOf(requester), { data });
    });
  }

  /** It allows nothing, so it is not recorded: each call is still decided. */
  async filter(caller: Identity, { resources, ...given }: FilterRequest): Promise<Filtered> {
    const inForce = await this.inForce(caller.workspace);
    const kept = await this.parts.inFlight.run(caller, resources.length, () =>
      timeSlices.map(caller, resources, (resource) =>
        this.parts.pipeline.couldAllow(caller, { ...given, resource }, inForce),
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
    { data, json }: Pick<UnrecordedDecision, 'data'> & { json?: string },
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

  private noteOutcome(workspace: string, { decision, data, policyResult }: UnrecordedDecision): void {
    this.parts.trust.note(workspace, data.principal.id, causeOf(decision, policyResult), decision.id);
  }
}
