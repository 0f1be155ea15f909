import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AGENT_SESSION_HEADER } from '@capstan/api';
import { CapstanClient, fetchAs, type Connection } from '@capstan/client';
import { CapstanError, hasCode } from '@capstan/errors';
import { delegatePassport, PASSPORT_PREFIX, present, toPrivateKey } from '@capstan/passports';
import { guardWith, type GuardOptions } from './guard.js';
import type { Decision, DecisionRequest, EventFilter, JournalEntry, PassportTerms, Standing } from './types.js';

export interface CapstanOptions {
  /** Default: `CAPSTAN_URL`. */
  url?: string;
  /** An API key, an OIDC token or a passport. Default: `CAPSTAN_TOKEN`. */
  token?: string;
  /** For a passport: its holder's private key, in PEM. Default: the file that `CAPSTAN_AGENT_KEY_FILE` names. */
  key?: string;
  /** Your name for one conversation. Decisions, and calls through `fetch` to a gateway or a model proxy, are in it. */
  session?: string;
  /** The deadline for each answer. Default: 5000. */
  timeoutMs?: number;
}

// Spelled out, since importing the API's constant would bring its schemas into the SDK.
const SESSION_HEADER: typeof AGENT_SESSION_HEADER = 'capstan-agent-session';
const DEFAULT_SECONDS = 900;
const RECONNECT_MS = 1000;

function keyFromEnvironment(): string {
  const path = process.env.CAPSTAN_AGENT_KEY_FILE;
  if (!path)
    throw new CapstanError('invalid_request', 'A passport needs its key. Give "key", or set CAPSTAN_AGENT_KEY_FILE.');
  return readFileSync(path, 'utf8');
}

/** The client for agents. It fails closed: if the server gives no decision, the call rejects. */
export class Capstan {
  /** Like `fetch`, with the credential on requests to Capstan. Give it to an MCP transport to reach a gateway. */
  readonly fetch: (url: string | URL, init?: RequestInit) => Promise<Response>;
  // `#` fields, so that logging the object does not reveal the credentials.
  readonly #connection: Connection;
  readonly #key: ReturnType<typeof toPrivateKey> | undefined;
  readonly #timeoutMs: number;
  readonly #session: string | undefined;

  constructor({
    url = process.env.CAPSTAN_URL,
    token = process.env.CAPSTAN_TOKEN?.trim(),
    key,
    session,
    timeoutMs = 5000,
  }: CapstanOptions = {}) {
    if (!url || !URL.canParse(url) || !token)
      throw new CapstanError('invalid_request', 'Give a "url" and a "token", or set CAPSTAN_URL and CAPSTAN_TOKEN.');
    // A header cannot carry other text unchanged, and a name that differed there would be another session.
    if (session !== undefined && !/^(?! )[ -~]{1,1000}(?<! )$/.test(session))
      throw new CapstanError(
        'invalid_request',
        'A "session" is 1 to 1,000 printable ASCII characters, with no space at either end.',
      );
    const own = token.startsWith(PASSPORT_PREFIX) ? toPrivateKey(key ?? keyFromEnvironment()) : undefined;
    this.#connection = { url, token, currentToken: own && ((method, target) => present(token, own, method, target)) };
    this.#key = own;
    this.#timeoutMs = timeoutMs;
    this.#session = session;
    const send = fetchAs(this.#connection);
    this.fetch = (target, init) => {
      if (session === undefined || new URL(target, url).origin !== new URL(url).origin) return send(target, init);
      const headers = new Headers(init?.headers);
      if (!headers.has(SESSION_HEADER)) headers.set(SESSION_HEADER, session);
      return send(target, { ...init, headers });
    };
  }

  decide(request: DecisionRequest): Promise<Decision> {
    return this.#call((client) => client.decide({ ...request, session: request.session ?? this.#session }));
  }

  /** Wraps `work` so that it runs only when Capstan allows the call, and rejects with `ActionDenied` otherwise. */
  guard<Args extends unknown[], Result>(
    work: (...args: Args) => Result,
    options: GuardOptions<Args> = {},
  ): (...args: Args) => Promise<Awaited<Result>> {
    const approvalStatus = async (id: string, seconds: number): Promise<string> =>
      (await this.#call((client) => client.approval(id, seconds), seconds * 1000)).status;
    return guardWith({ decide: (request) => this.decide(request), approvalStatus }, work, options);
  }

  /** The caller's trust, passport, limits and obligations. */
  standing(): Promise<Standing> {
    return this.#call((client) => client.agents.standing());
  }

  async fulfil(obligationId: string, note?: string): Promise<void> {
    await this.#call((client) => client.agents.fulfil(obligationId, note));
  }

  /** Issues a passport (a short-lived, scoped credential) for an agent. The caller must own the agent. */
  async issuePassport(agent: string, { scope, seconds = DEFAULT_SECONDS }: PassportTerms): Promise<string> {
    return (await this.#call((client) => client.agents.issuePassport({ agent, scope, seconds }))).passport;
  }

  /** Derives a narrower passport for a subagent from the caller's own. It signs locally, without calling the server. */
  async delegate(
    holder: string,
    { publicKey, scope, seconds = DEFAULT_SECONDS }: PassportTerms & { publicKey: string },
  ): Promise<string> {
    if (!this.#key) throw new CapstanError('invalid_request', 'Only the holder of a passport can delegate.');
    return delegatePassport(this.#connection.token, this.#key, { holder, publicKey, scope, seconds });
  }

  /** Revokes a passport and all that were delegated from it. Those that it was delegated from stay valid. */
  async revokePassport(passport: string): Promise<void> {
    await this.#call((client) => client.agents.revokePassport({ passport }));
  }

  /** Streams audit log entries in order and once each, reconnecting after outages. Requires the auditor role. */
  async *events(
    filter: EventFilter = {},
    { after, signal }: { after?: number; signal?: AbortSignal } = {},
  ): AsyncGenerator<JournalEntry> {
    const position = { after };
    const { audit } = new CapstanClient({ ...this.#connection, signal });
    for (;;) {
      try {
        yield* audit.tail(filter, position);
      } catch (error) {
        if (signal?.aborted) return;
        if (!hasCode(error, 'unavailable') || position.after === undefined) throw error;
        await sleep(RECONNECT_MS);
      }
    }
  }

  async #call<Result>(work: (client: CapstanClient) => Promise<Result>, extraMs = 0): Promise<Result> {
    const [deadline, ms] = [new AbortController(), this.#timeoutMs + extraMs];
    const timer = setTimeout(() => deadline.abort(), ms);
    try {
      return await work(new CapstanClient({ ...this.#connection, signal: deadline.signal }));
    } catch (cause) {
      throw deadline.signal.aborted
        ? new CapstanError('unavailable', `Capstan did not answer in ${ms} ms.`, { cause })
        : cause;
    } finally {
      clearTimeout(timer);
    }
  }
}
