import type {
  Decision,
  DecisionRequest,
  ExplainedDecision,
  Filtered,
  FilterRequest,
  Identity,
  OfflineRecord,
  Redaction,
} from '@capstan/api';
import { decisionSubject, events } from '@capstan/events';
import type { AccessRequest } from '@capstan/policy-evaluator';
import { actorOf, timeSlices, type Replica, type ServiceContext } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import { causeOf, type Trust } from '../accountability/index.js';
import type { InForce, PolicyStore } from '../policies/index.js';
import type { InFlight } from './in-flight.js';
import type { DecisionPipeline } from './pipeline.js';
import type { ResultReview } from './result-review.js';
import type { ToolCall } from './tool-calls.js';
import { forgetMarks, settle, undoAll, type UnrecordedDecision } from './unrecorded.js';

export interface Requester {
  caller: Identity;
  traceparent: string;
  call?: ToolCall | undefined;
}

export interface AdmissionRequest {
  workspace: string;
  request: AccessRequest;
  id: string;
  traceparent: string | undefined;
}

export interface DecisionPointParts {
  policies: PolicyStore;
  /** The in-memory copy of keys, policies, lockouts and agents. */
  memory: Replica;
  catalog: Replica;
  durations: ServiceContext['metrics']['decisions'];
  pipeline: DecisionPipeline;
  results: ResultReview;
  trust: Trust;
  inFlight: InFlight;
  publish: ServiceContext['publish'];
}

// A longer message blocks the event loop, NATS and the journal for too long. A single decision may still exceed this.
const BATCH_EVENT_LENGTH = 64 << 10;
// A batch up to this size, such as the actions of one tool call, is decided without time slicing.
const SHORT_BATCH = 8;

type Origin = Pick<AdmissionRequest, 'workspace' | 'traceparent'> & { actor: string };

const originOf = ({ caller, traceparent }: Requester): Origin => ({
  workspace: caller.workspace,
  actor: actorOf(caller),
  traceparent,
});

/** Splits a batch's decisions into groups that each fit one event. */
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

/**
 * The entry point for decisions over every protocol: runs the pipeline, and answers only once JetStream has stored the
 * decision's event.
 */
export class DecisionPoint {
  constructor(private readonly parts: DecisionPointParts) {}

  decideFor(requester: Requester, request: DecisionRequest, explains = false): Promise<ExplainedDecision> {
    return this.parts.inFlight.run(requester.caller, 1, () =>
      this.timed(performance.now(), this.decideOne(requester, request, explains)),
    );
  }

  /**
   * Decides a batch as separate decisions, each with its own event. `work` is started for each item in order, without
   * waiting for the one before.
   */
  decideEach<Item, Result>(
    requester: Requester,
    items: Item[],
    work: (item: Item, decide: (request: DecisionRequest) => Promise<Decision>) => Promise<Result>,
  ): Promise<Result[]> {
    const decide = (request: DecisionRequest): Promise<Decision> =>
      this.timed(performance.now(), this.decideOne(requester, request, false));
    return this.startEach(requester.caller, items, (item) => work(item, decide));
  }

  /**
   * Decides a batch in order. With `isAllOrNothing`, the caller acts only if every request is allowed, so any other
   * outcome restores the approvals that the batch spent and withdraws its obligations.
   */
  decideAll(requester: Requester, requests: DecisionRequest[], isAllOrNothing = false): Promise<Decision[]> {
    return this.parts.inFlight.run(requester.caller, requests.length, () =>
      this.timed(performance.now(), this.decideMany(requester, requests, isAllOrNothing)),
    );
  }

  /** Decides the actions of one tool call, all or nothing. */
  async decideCall(requester: Requester, requests: DecisionRequest[]): Promise<Decision[]> {
    const [only] = requests;
    return only && requests.length === 1
      ? [await this.decideFor(requester, only)]
      : this.decideAll(requester, requests, true);
  }

  /**
   * The workspace's policies and guards, once the replicas have caught up. Throws if the policy replica is stale. A
   * stale catalog fails only requests about a capability, so that is checked where the catalog is read.
   */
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
    const pending = this.parts.pipeline.decide(
      requester.caller,
      request,
      known instanceof Promise ? await known : known,
      requester.traceparent,
      requester.call,
    );
    const made = pending instanceof Promise ? await pending : pending;
    try {
      const marking = settle(made);
      if (marking) await marking;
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

  /** A batch's decisions share events, since a NATS message costs more than a decision. */
  private async decideMany(
    requester: Requester,
    requests: DecisionRequest[],
    isAllOrNothing: boolean,
  ): Promise<Decision[]> {
    const { caller, traceparent } = requester;
    const { workspace } = caller;
    const inForce = await this.inForce(workspace);
    const unrecorded: UnrecordedDecision[] = [];
    const keep = (made: UnrecordedDecision): Promise<void> | undefined => {
      unrecorded.push(made);
      return isAllOrNothing ? undefined : settle(made);
    };
    const decide = (request: DecisionRequest): Promise<void> | undefined => {
      const pending = this.parts.pipeline.decide(caller, request, inForce, traceparent, requester.call);
      return pending instanceof Promise ? pending.then(keep) : keep(pending);
    };
    try {
      // In turn, so that a batch meets a limit or a lockout as its requests would one by one.
      if (requests.length > SHORT_BATCH) await timeSlices.map(caller, requests, decide);
      else for (const request of requests) await decide(request);
      if (isAllOrNothing && unrecorded.every(({ decision }) => decision.outcome === 'allow'))
        for (const made of unrecorded) await settle(made);
      else if (isAllOrNothing) unrecorded.forEach(forgetMarks);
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

  /** Lets a result mark its session, and says what to mask in it. Recorded only if a rule applies. */
  review(requester: Requester, request: DecisionRequest, actions: DecisionRequest[]): Promise<Redaction[]> {
    const { caller } = requester;
    return this.parts.inFlight.run(caller, 1, async () => {
      const made = await this.parts.results.review(caller, request, actions, await this.inForce(caller.workspace));
      if (!made) return [];
      await settle(made);
      await this.record(events.decisionMade, originOf(requester), made);
      return made.decision.redact ?? [];
    });
  }

  /** Decides and records whether the registry may admit a version. Undefined if a required claim provider failed. */
  async admit(
    { workspace, request, id, traceparent }: AdmissionRequest,
    inForce: InForce,
  ): Promise<{ decision: Decision; recall: Decision['reasons'][number] | undefined } | undefined> {
    const made = await this.parts.pipeline.admit(workspace, request, inForce, id);
    if (made) await this.record(events.decisionMade, { workspace, actor: 'Service:registry', traceparent }, made);
    return made && { decision: made.decision, recall: made.policyResult?.recall };
  }

  /**
   * A dry run of `decideFor`, recorded as a check. With `opensApproval`, also opens the approval that the request
   * needs.
   */
  async check(requester: Requester, request: DecisionRequest, opensApproval: boolean): Promise<Decision> {
    const { caller } = requester;
    const made = await this.parts.pipeline.preview(
      caller,
      request,
      await this.inForce(caller.workspace),
      opensApproval,
    );
    await this.record(events.actionChecked, originOf(requester), made);
    return made.decision;
  }

  /**
   * Records decisions that the hook made offline. They cannot be verified, so each is marked as offline and has the
   * caller as its principal.
   */
  async recordOffline(requester: Requester, records: OfflineRecord[]): Promise<void> {
    await this.startEach(requester.caller, records, ({ request, decision, decidedAt }) => {
      const data = {
        ...this.parts.pipeline.offlineRecordOf(requester.caller, request, decision),
        offlineAt: decidedAt,
      };
      return this.record(events.decisionMade, originOf(requester), { data });
    });
  }

  /**
   * Keeps the resources that some arguments could get allowed. Not recorded, since each later call is still decided.
   */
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
        // The result is awaited below. Until then its failure must not count as unhandled.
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
