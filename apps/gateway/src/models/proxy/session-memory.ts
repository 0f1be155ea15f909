// Each request repeats the conversation, so the proxy remembers what policy has seen of it. It keeps digests, not text.
import { hash, randomUUID } from 'node:crypto';
import type { DecisionRequest, Redaction } from '@capstan/api';
import { LRUCache } from 'lru-cache';
import { identityKey, type Caller } from '../../exchange.js';

const MAX_SESSIONS = 20_000;
const MAX_ENTRIES = 200_000;

export interface DecidedCall {
  resource: DecisionRequest['resource'];
  redact: Redaction[];
  policyVersion: string;
}

export interface Shelf<Value> {
  get(key: string): Value | undefined;
  set(key: string, value: Value): void;
}

export interface SessionMemory {
  calls: Shelf<DecidedCall>;
  /** What to mask in each result that was reviewed. */
  results: Shelf<Redaction[]>;
}

function shelfOf<Value extends object>(cache: LRUCache<string, Value>, session: string): Shelf<Value> {
  const digest = (key: string): string => hash('sha256', session + key, 'base64url');
  return { get: (key) => cache.get(digest(key)), set: (key, value) => void cache.set(digest(key), value) };
}

/** Forgetting is safe: a result is then reviewed again, with its call. */
export class SessionMemories {
  private readonly sessions: LRUCache<string, string>;
  private readonly calls = new LRUCache<string, DecidedCall>({
    maxSize: 32 << 20,
    sizeCalculation: ({ resource }) => 300 + JSON.stringify(resource).length,
  });
  private readonly results = new LRUCache<string, Redaction[]>({ maxSize: MAX_ENTRIES, sizeCalculation: () => 1 });

  /** A session that ends when idle loses its labels. The memory lapses first, so that the history marks it again. */
  constructor(idleSeconds: number) {
    this.sessions = new LRUCache({ max: MAX_SESSIONS, ttl: Math.ceil(idleSeconds * 500), updateAgeOnGet: true });
  }

  of({ identity, session }: Caller): SessionMemory {
    const key = hash('sha256', JSON.stringify([identityKey(identity), session]), 'base64url');
    const id = this.sessions.get(key) ?? randomUUID();
    this.sessions.set(key, id);
    return { calls: shelfOf(this.calls, id), results: shelfOf(this.results, id) };
  }
}
