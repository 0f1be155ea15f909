import { messageOf } from '@capstan/errors';
import type { CapstanEvent } from '@capstan/events';

export interface SinkEntry {
  event: CapstanEvent;
  /** The event's JSON, as the journal hashed it. */
  body: string;
}

/** The body of a 2xx answer. */
export interface Answer {
  bytes: Buffer;
  /** Undefined unless the body is a JSON object. */
  json: Partial<Record<string, unknown>> | undefined;
}

export interface Destination {
  /** A UUID that no other sink has. */
  id: string;
  url: URL;
  secret: string | undefined;
  tls: { ca?: string | undefined; cert?: string | undefined; key?: string | undefined };
  maxMessageBytes: number | undefined;
  signal: AbortSignal;
  /** Resolves with a 2xx answer, and throws a `Refusal` for any other. */
  post(url: URL, headers: Record<string, string>, body: string): Promise<Answer>;
  /** Removes the sink's URL and secret from a receiver's message, which can repeat them. */
  redact(text: string): string;
}

export interface SinkAdapter {
  protocols: string[];
  /** Names the secret that this sink type requires, for the error message. Absent if the secret is optional. */
  needs?: string;
  /** The most entries, and bytes of their bodies, in one delivery. */
  batch: { entries: number; bytes: number };
  /** Resolves once the receiver has the entries, with a warning if some were dropped or shortened for good. */
  deliver(entries: SinkEntry[], destination: Destination): Promise<string | undefined>;
}

/** A receiver's HTTP response with a status other than 2xx. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly retryAfterMs: number | undefined,
    detail: string,
  ) {
    super(`It answered ${status}${detail && `: ${detail}`}.`);
  }
}

/** A delivery that failed after the receiver had acknowledged its first entries. */
export class PartialDelivery extends Error {
  constructor(
    readonly acknowledged: number,
    cause: unknown,
  ) {
    super(messageOf(cause), { cause });
  }
}

/** Appends the receiver's default path to the URL, unless the URL already names an endpoint. */
export function withPath(url: URL, path: string, isEndpoint = url.pathname !== '/'): URL {
  const endpoint = new URL(url);
  if (!isEndpoint) endpoint.pathname = url.pathname.replace(/\/$/, '') + path;
  return endpoint;
}

/** Strips `data` from an entry that the receiver cannot take. Its index is enough to fetch the whole entry. */
export function withoutData({ event }: Pick<SinkEntry, 'event'>): SinkEntry {
  const short = { ...event, data: null, dataomitted: true } satisfies CapstanEvent & { dataomitted: boolean };
  return { event: short, body: JSON.stringify(short) };
}

/** Whether a security team would want the event to stand out. */
export function isAlarming({ type, data }: CapstanEvent): boolean {
  return (
    /\.(?:failed|blocked|raised|recalled|lockout\.started)$/.test(type) ||
    (data as { outcome?: unknown } | null)?.outcome === 'deny'
  );
}
