import { agentTrafficOf } from '@capstan/action-facts';
import type { Approval, Mark, MarkingCall, SessionCount, SessionFacts } from '@capstan/api';
import { Unknown } from '@capstan/cedar-engine';
import { CapstanError } from '@capstan/errors';
import type { AccessRequest, PolicyEvaluator, RequestEvaluation } from '@capstan/policy-evaluator';
import { within } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import { truncate } from '@capstan/text';
import type { SessionCache } from './cache.js';
import type { SessionRef } from './store.js';

/** What one tool call has added to its session so far. The call's later decisions neither see it nor add it again. */
export interface Contribution {
  sessionId: string;
  labels: string[];
  counts: SessionCount[];
}

const UNREADABLE = new Unknown('the session cannot be read, since PostgreSQL is not answering');
const ENFORCED_WAIT_MS = 4000;
// A rule that is only observed must not hold a decision up.
const OBSERVED_WAIT_MS = 500;
const NOT_CALLS = new Set(['return_result', 'call_model']);
const NONE: readonly SessionCount[] = [];
const CALLS: readonly SessionCount[] = ['calls'];

function without(facts: SessionFacts, own: Contribution | undefined): SessionFacts {
  if (!own || own.labels.length + own.counts.length === 0) return facts;
  const isEarlier = (label: string): boolean => !own.labels.includes(label);
  const before = {
    ...facts,
    labels: facts.labels.filter(isEarlier),
    observedLabels: facts.observedLabels.filter(isEarlier),
  };
  for (const name of own.counts) before[name] = Math.max(before[name] - 1, 0);
  return before;
}

/** One decision's part in its session: it reads the session, and if its action is allowed, marks it and is counted. */
export class SessionUse {
  /** What the policies were given; undefined if none read the session, or it could not be read. */
  facts: SessionFacts | undefined;
  isUnreadable = false;
  /** Counted before the decision, so that calls made at the same time cannot all stay under a cap. */
  private reserved = NONE;

  constructor(
    private readonly cache: SessionCache,
    readonly ref: SessionRef,
    private readonly request: AccessRequest,
    private readonly own: Contribution | undefined,
  ) {}

  /** Gives an evaluation the session, at once if memory holds it. A dry run passes no `evaluator`, and counts nothing. */
  supply(evaluation: RequestEvaluation, evaluator?: PolicyEvaluator): Promise<void> | undefined {
    const capped = evaluator?.enforcedSessionMembers;
    const exact = capped?.size ? this.uncounted().filter((name) => capped.has(name)) : NONE;
    if (!evaluation.readsSession && exact.length === 0) return undefined;
    // Other replicas tell this one of new labels, but not of their counts.
    const readsCount = !!capped?.size && evaluation.enforcedSessionMembers().some((name) => name !== 'labels');
    const known = exact.length === 0 && !readsCount ? this.cache.peek(this.ref) : undefined;
    if (!known) return this.read(evaluation, exact);
    evaluation.session = this.facts = without(known, this.own);
    return undefined;
  }

  /** The session, for an approval that its history led to. */
  async history(): Promise<Approval['session']> {
    await this.cache.writer.refresh();
    return { id: this.ref.id, markingCalls: await this.cache.store.markingCallsOf(this.ref.id) };
  }

  /** For an action that will not be done. */
  withdraw(): void {
    this.cache.count(this.ref, this.reserved, -1);
    if (this.own) this.own.counts = this.own.counts.filter((name) => !this.reserved.includes(name));
    this.reserved = NONE;
  }

  /** For an action that is allowed. Returns a promise if a label must first come into force, which rejects if it cannot. */
  commit(decisionId: string, marks: Mark[] | undefined): Promise<void> | undefined {
    const { cache, ref, request, own } = this;
    const counts = this.uncounted();
    cache.count(ref, counts);
    own?.counts.push(...counts);
    if (!marks) return undefined;

    const before = own && cache.peek(ref);
    if (before)
      for (const { label, observed } of marks)
        if (!before.labels.includes(label) && (!observed || !before.observedLabels.includes(label)))
          own.labels.push(label);
    const awaited = marks.filter(({ label, observed }) => !observed && !cache.isInForce(ref, label));
    const { id } = request.resource;
    const fresh = marks.filter((mark) => awaited.includes(mark) || !cache.hasSource(ref, mark.label, id));
    if (fresh.length > 0) cache.note(ref, this.markingCallsOf(decisionId, fresh), id);
    if (awaited.length === 0) return undefined;
    const labels = awaited.map(({ label }) => label);
    return within(2 * ENFORCED_WAIT_MS, 'PostgreSQL', cache.enforce(ref, labels)).catch((cause: unknown) => {
      const message = `The action would give its session the label "${labels[0] ?? ''}", which cannot be stored now.`;
      throw new CapstanError('unavailable', message, { cause });
    });
  }

  private uncounted(): readonly SessionCount[] {
    const { request, own, reserved } = this;
    if (NOT_CALLS.has(request.action)) return NONE;
    const traffic = agentTrafficOf(request);
    const all = traffic ? [...CALLS, traffic] : CALLS;
    const counted = own?.counts ?? reserved;
    return counted.length === 0 ? all : all.filter((name) => !counted.includes(name));
  }

  private async read(evaluation: RequestEvaluation, exact: readonly SessionCount[]): Promise<void> {
    const { cache, ref, own } = this;
    const isEnforced = evaluation.enforcedSessionMembers().length > 0;
    try {
      if (!isEnforced && cache.lease.isFailing) throw new Error('PostgreSQL is away');
      const reading = cache.read(ref, (this.reserved = exact));
      const facts = await within(isEnforced ? ENFORCED_WAIT_MS : OBSERVED_WAIT_MS, 'PostgreSQL', reading);
      evaluation.session = this.facts = without(facts, own);
    } catch {
      [evaluation.session, this.isUnreadable] = [UNREADABLE, true];
    }
    own?.counts.push(...this.reserved);
  }

  private markingCallsOf(decisionId: string, marks: Mark[]): MarkingCall[] {
    const { action, resource } = this.request;
    const id = truncate(maskValue(resource.id, { personalData: true }), 500);
    const time = new Date().toISOString();
    return marks.map((mark) => ({ ...mark, decisionId, action, resource: { type: resource.type, id }, time }));
  }
}
