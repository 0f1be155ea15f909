import { messageOf } from '@capstan/errors';
import type { CapstanEvent } from '@capstan/events';

export interface Delivered {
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
  /** Makes a receiver's words fit to show: they can repeat the URL or the secret. */
  redact(text: string): string;
}

export interface SinkAdapter {
  protocols: string[];
  /** What its secret is, where it cannot do without one. */
  needs?: string;
  /** The most entries, and bytes of their bodies, in one delivery. */
  batch: { entries: number; bytes: number };
  /** Resolves once the receiver has them, with a remark if it admits to dropping some for good. */
  deliver(entries: Delivered[], destination: Destination): Promise<string | undefined>;
}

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

/** The URL as it is if it names an endpoint, else with the receiver's usual path. */
export function withPath(url: URL, path: string, isEndpoint = url.pathname !== '/'): URL {
  const endpoint = new URL(url);
  if (!isEndpoint) endpoint.pathname = url.pathname.replace(/\/$/, '') + path;
  return endpoint;
}

/** For an entry that a receiver cannot take. Its index is enough to fetch the rest. */
export function withoutData({ event }: Pick<Delivered, 'event'>): Delivered {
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
