import type { CapstanEvent } from '@capstan/events';

export interface Delivered {
  event: CapstanEvent;
  /** The event's JSON, as the journal hashed it. */
  body: string;
}

export interface Destination {
  url: URL;
  secret: string | undefined;
  ca: string | undefined;
  signal: AbortSignal;
  /** Resolves with the body of a 2xx answer, and throws a `Refusal` for any other. */
  post(url: URL, headers: Record<string, string>, body: string): Promise<string>;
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

/** The URL as it is if it names an endpoint, else with the receiver's usual path. */
export function withPath(url: URL, path: string, isEndpoint = url.pathname !== '/'): URL {
  return isEndpoint ? url : new URL(url.pathname.replace(/\/$/, '') + path + url.search, url);
}

export function parseAnswer(text: string): Partial<Record<string, unknown>> {
  try {
    return Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    return {};
  }
}

/** Whether a security team would want the event to stand out. */
export function isAlarming({ type, data }: CapstanEvent): boolean {
  return (
    /\.(?:failed|blocked|raised|recalled|lockout\.started)$/.test(type) ||
    (data as { outcome?: unknown } | null)?.outcome === 'deny'
  );
}
