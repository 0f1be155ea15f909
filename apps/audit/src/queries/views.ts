import type { AuditEntry } from '@capstan/api';
import type { CapstanEvent } from '@capstan/events';
import { traceIdOf } from '@capstan/runtime';
import { decisionIdOf } from '../log/rows.js';

export interface StoredEntry {
  index: number;
  body: string | null;
  /** In base64. */
  leafHash: string;
}

export function parseBody(body: string | null): Partial<CapstanEvent> & { recordedtime?: string } {
  try {
    return (JSON.parse(body ?? '') as Partial<CapstanEvent> | null) ?? {};
  } catch {
    // A damaged entry must not fail the whole page. Verification reports it.
    return {};
  }
}

/** Everything shown comes from the hashed body, never from the columns that index it. */
export function toAuditEntry({ index, body, leafHash }: StoredEntry): AuditEntry {
  const event = parseBody(body);
  const { id = '', type = 'unreadable', time = '', actor = '', subject, traceparent, data } = event;
  return {
    index,
    id,
    type,
    time,
    actor,
    subject,
    decisionId: decisionIdOf(event),
    traceId: traceIdOf(traceparent),
    data,
    leafHash,
  };
}
