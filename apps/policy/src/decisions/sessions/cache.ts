import { SESSION_COUNTS, type MarkingCall, type SessionCount, type SessionFacts } from '@capstan/api';
import { Refresher, steadyNow, type ServiceContext } from '@capstan/runtime';
import { LRUCache } from 'lru-cache';
import type { PolicyDatabase } from '../../database.js';
import { SessionLease } from './lease.js';
import { SessionStore, type SessionChange, type SessionRef } from './store.js';

interface Copy {
  /** Absent until the session has been read. */
  facts?: SessionFacts;
  /** When PostgreSQL was last told that the session is in use. */
  storedAt: number;
  /** The labels that every replica is known to have. */
  inForce: Set<string>;
  /** Each label with a resource that gave it, so that a repeated call is not stored again. */
  sources: Set<string>;
}

interface Pending extends SessionChange {
  /** What the session held once this was stored. */
  stored?: SessionFacts;
}

const MAX_COPIES = 50_000;
const MAX_SOURCES = 200;
const MAX_PENDING_CALLS = 20;
const WRITE_BATCH = 1000;

/** Adds to a session what has not been stored yet. A label that is enforced counts only once it is stored. */
function including(facts: SessionFacts, change: Partial<Omit<SessionChange, 'ref'>>): SessionFacts {
  const { labels, observedLabels, calls, subagents, messages } = facts;
  const gained = change.markingCalls
    ?.filter(({ observed, label }) => observed && !labels.includes(label) && !observedLabels.includes(label))
    .map(({ label }) => label);
  return {
    labels,
    observedLabels: gained?.length ? [...new Set([...observedLabels, ...gained])] : observedLabels,
    calls: calls + (change.calls ?? 0),
    subagents: subagents + (change.subagents ?? 0),
    messages: messages + (change.messages ?? 0),
  };
}

/**
 * This replica's copies of sessions, so that a decision reads PostgreSQL only the first time that it meets one. Changes
 * that need not be in force at once are gathered, and written together.
 */
export class SessionCache {
  readonly lease: SessionLease;
  readonly store: SessionStore;
  /** Stores every change that was made before the call. */
  readonly writer = new Refresher(() => this.write());
  private readonly copies = new LRUCache<string, Copy>({ max: MAX_COPIES });
  private pending = new Map<string, Pending>();

  constructor(database: PolicyDatabase, { policy }: ServiceContext['settings']) {
    this.lease = new SessionLease(database, (id) => this.forget(id));
    this.store = new SessionStore(database, this.lease, policy);
  }

  forget(id?: string): void {
    if (id === undefined) this.copies.clear();
    else this.copies.delete(id);
  }

  /** What a session holds, if memory can tell. */
  peek(ref: SessionRef): SessionFacts | undefined {
    return this.lease.isHeld ? this.copyOf(ref).facts : undefined;
  }

  /** Reads a session from PostgreSQL, and adds one to each of `counts`. Returns what it held before that. */
  async read(ref: SessionRef, counts: readonly SessionCount[] = []): Promise<SessionFacts> {
    const change = this.changeOf(ref);
    const positions = counts.map((name) => change[name]++);
    await this.writer.refresh();
    if (!change.stored) throw new Error('PostgreSQL did not store the session');
    const facts = { ...change.stored };
    // Calls that were written together each get a number of their own.
    for (const [at, name] of counts.entries()) facts[name] -= change[name] - (positions[at] ?? 0);
    return facts;
  }

  /** Notes that a session is in use, and adds `step` to each of `counts`. */
  count(ref: SessionRef, counts: readonly SessionCount[], step = 1): void {
    const change = this.changeOf(ref);
    if (counts.length === 0) return;
    const [copy, added] = [this.copies.get(ref.id), { calls: 0, subagents: 0, messages: 0 }];
    for (const name of counts) change[name] += added[name] = step;
    if (copy?.facts) copy.facts = including(copy.facts, added);
  }

  /** Whether this replica has already noted that the resource gave the session the label. */
  hasSource(ref: SessionRef, label: string, resourceId: string): boolean {
    return this.copyOf(ref).sources.has(`${label}\n${resourceId.slice(0, 200)}`);
  }

  isInForce(ref: SessionRef, label: string): boolean {
    return this.lease.isHeld && this.copyOf(ref).inForce.has(label);
  }

  /** Notes the calls that mark a session. Their labels reach other replicas within a few seconds. */
  note(ref: SessionRef, markingCalls: MarkingCall[], resourceId: string): void {
    const [copy, change] = [this.copyOf(ref), this.changeOf(ref)];
    for (const call of markingCalls) {
      const isRepeated = change.markingCalls.some(
        (each) => each.label === call.label && each.observed === call.observed,
      );
      if (!isRepeated || change.markingCalls.length < MAX_PENDING_CALLS) change.markingCalls.push(call);
      if (copy.sources.size === MAX_SOURCES) copy.sources.clear();
      copy.sources.add(`${call.label}\n${resourceId.slice(0, 200)}`);
    }
    if (copy.facts) copy.facts = including(copy.facts, { markingCalls });
  }

  /** Returns once the labels that were just noted are stored, and in force on every replica. */
  async enforce(ref: SessionRef, labels: string[]): Promise<void> {
    const copy = this.copyOf(ref);
    await this.read(ref);
    await this.lease.awaitOthers(ref.id);
    for (const label of labels) copy.inForce.add(label);
  }

  private copyOf({ id, name }: SessionRef): Copy {
    let copy = this.copies.get(id);
    // Well before the session could end, so that no replica goes on with one that another has started afresh.
    if (!copy || steadyNow() - copy.storedAt > this.store.lifeMsOf(name) / 2)
      this.copies.set(id, (copy = { storedAt: steadyNow(), inForce: new Set(), sources: new Set() }));
    return copy;
  }

  private changeOf(ref: SessionRef): Pending {
    let change = this.pending.get(ref.id);
    if (!change) this.pending.set(ref.id, (change = { ref, calls: 0, subagents: 0, messages: 0, markingCalls: [] }));
    return change;
  }

  private async write(): Promise<void> {
    const changes = [...this.pending.values()];
    this.pending = new Map();
    for (let start = 0; start < changes.length; start += WRITE_BATCH) {
      const batch = changes.slice(start, start + WRITE_BATCH);
      // A copy that is dropped while its row is being read stays dropped.
      const [copies, storedAt] = [batch.map(({ ref }) => this.copyOf(ref)), steadyNow()];
      const stored = await this.store.write(batch).catch((error: unknown) => {
        this.putBack(changes.slice(start));
        throw error;
      });
      for (const [at, change] of batch.entries()) {
        const facts = (change.stored = stored.get(change.ref.id) as SessionFacts);
        Object.assign(copies[at] as Copy, { storedAt, facts: including(facts, this.pending.get(change.ref.id) ?? {}) });
      }
    }
  }

  /** Keeps changes that could not be written for the next try, as many as there may be copies. */
  private putBack(changes: Pending[]): void {
    for (const failed of changes.slice(0, Math.max(MAX_COPIES - this.pending.size, 0))) {
      const change = this.changeOf(failed.ref);
      for (const name of SESSION_COUNTS) change[name] += failed[name];
      change.markingCalls = [...failed.markingCalls, ...change.markingCalls].filter(
        (call, at, all) =>
          at < MAX_PENDING_CALLS ||
          all.findIndex(({ label, observed }) => label === call.label && observed === call.observed) === at,
      );
    }
  }
}
