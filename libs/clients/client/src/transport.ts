import type { Page, Problem } from '@capstan/api';
import { CapstanError, isErrorCode, messageOf } from '@capstan/errors';

export interface Connection {
  url: string;
  token: string;
  /** Takes the place of `token` where that expires, or serves for one request. */
  currentToken?: (method: string, url: URL) => Promise<string>;
  /** The deadline for each response to begin. Default: 30 s for a read, and 120 s for a change. */
  timeoutMs?: number;
  signal?: AbortSignal;
}

export type Query = Record<string, string | number | boolean | undefined>;

interface CallOptions {
  query?: Query;
  body?: unknown;
  /** For a call that is slow by nature. */
  timeoutMs?: number;
}

async function errorOf(response: Response, url: string): Promise<CapstanError> {
  const problem = (await response.json().catch(() => undefined)) as Problem | undefined;
  if (problem && isErrorCode(problem.code)) {
    const { type, title, status, detail, code, ...details } = problem;
    return new CapstanError(code, detail, { details });
  }
  return new CapstanError(
    'unavailable',
    `${url} answered ${response.status}, and not as Capstan does. Is the URL right?`,
  );
}

/** A `fetch` that adds the credential to requests for the server, and to no others. */
export function fetchAs({
  url,
  token,
  currentToken,
}: Connection): (target: string | URL, init?: RequestInit) => Promise<Response> {
  return async (given, init = {}) => {
    const [target, headers] = [new URL(given), new Headers(init.headers)];
    if (target.origin === new URL(url).origin)
      headers.set('authorization', `Bearer ${(await currentToken?.(init.method ?? 'GET', target)) ?? token}`);
    return fetch(target, { ...init, headers });
  };
}

/** Speaks the API's conventions: bearer keys, problems and cursors. Every failure is a `CapstanError`. */
export class Transport {
  constructor(private readonly connection: Connection) {}

  async send(
    method: string,
    path: string,
    { query = {}, body, timeoutMs: ownTimeoutMs }: CallOptions = {},
  ): Promise<Response> {
    const { url, signal } = this.connection;

    const timeoutMs = ownTimeoutMs ?? this.connection.timeoutMs ?? (method === 'GET' ? 30_000 : 120_000);
    const target = new URL(url.replace(/\/+$/, '') + path);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) target.searchParams.set(name, String(value));

    const token = (await this.connection.currentToken?.(method, target)) ?? this.connection.token;
    signal?.throwIfAborted();
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(new Error(`no answer in ${timeoutMs / 1000} s`)), timeoutMs);
    let response: Response;
    try {
      response = await fetch(target, {
        method,
        headers: {
          authorization: `Bearer ${token}`,
          ...(body === undefined
            ? {}
            : { 'content-type': body instanceof Uint8Array ? 'application/octet-stream' : 'application/json' }),
        },
        body: body === undefined || body instanceof Uint8Array ? body : JSON.stringify(body),
        redirect: 'manual',
        signal: signal ? AbortSignal.any([signal, deadline.signal]) : deadline.signal,
      });
    } catch (error) {
      signal?.throwIfAborted();
      throw new CapstanError(
        'unavailable',
        `Cannot reach Capstan at ${url}: ${messageOf((error as Error).cause ?? error)}.`,
        { cause: error },
      );
    } finally {
      clearTimeout(timer);
    }
    if (!response.ok) throw await errorOf(response, url);
    return response;
  }

  async json<Result>(method: string, path: string, options?: CallOptions): Promise<Result> {
    const response = await this.send(method, path, options);
    try {
      return (await response.json()) as Result;
    } catch (error) {
      throw new CapstanError('unavailable', `${this.connection.url} did not answer with JSON. Is the URL right?`, {
        cause: error,
      });
    }
  }

  /** Every item of a list, fetched a page at a time. */
  async *items<Item>(path: string, query: Query = {}): AsyncGenerator<Item> {
    let cursor: string | undefined;
    do {
      const page = await this.json<Page<Item>>('GET', path, { query: { limit: 1000, ...query, cursor } });
      yield* page.items;
      cursor = page.nextCursor;
    } while (cursor);
  }
}
