import type { AuditEntry } from '@capstan/api';
import type { CapstanEvent } from '@capstan/events';
import { leafHash } from '@capstan/merkle-log';
import { traceIdOf } from '@capstan/runtime';
import { mapStrings, storable } from '@capstan/text';
import canonicalize from 'canonicalize';
import type { Entry } from './generated/client.js';

export type NewEntry = Omit<Entry, 'workspace' | 'index' | 'leafHash'> & { leafHash: Buffer };

const column = (value: unknown): string | null => (typeof value === 'string' ? storable(value) : null);

function decisionIdOf({ data }: Partial<CapstanEvent>): string | null {
  return column((data as { decisionId?: unknown } | null | undefined)?.decisionId);
}

export function toNewEntry(event: CapstanEvent): NewEntry {
  // RFC 8785 has no form for a lone surrogate.
  const body = canonicalize(mapStrings(event, (text) => text.toWellFormed())) ?? '';
  return {
    body,
    leafHash: leafHash(body),
    eventId: storable(event.id),
    type: storable(event.type),
    time: new Date(event.time),
    actor: storable(event.actor),
    subject: column(event.subject),
    decisionId: decisionIdOf(event),
    traceId: column(traceIdOf(event.traceparent)),
  };
}

function parseBody(body: string): Partial<CapstanEvent> {
  try {
    return (JSON.parse(body) as Partial<CapstanEvent> | null) ?? {};
  } catch {
    // A damaged entry must not hide its neighbours. Verification names it.
    return {};
  }
}

/** Everything shown comes from the hashed body, never from the columns that index it. */
export function toAuditEntry({ index, body, leafHash }: Pick<Entry, 'index' | 'body' | 'leafHash'>): AuditEntry {
  const event = parseBody(body);
  const { id = '', type = 'unreadable', time = '', actor = '', subject, traceparent, data } = event;
  return {
    index: Number(index),
    id,
    type,
    time,
    actor,
    subject,
    decisionId: decisionIdOf(event) ?? undefined,
    traceId: traceIdOf(traceparent),
    data,
    leafHash: Buffer.from(leafHash).toString('base64'),
  };
}
