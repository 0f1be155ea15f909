import { CapstanError, messageOf } from '@capstan/errors';
import { redact, retryAfterMs, siteFetch } from '@capstan/outbound';
import { safeText } from '@capstan/scan-rules';
import { z } from 'zod';
import { DIALECTS, type Completion, type Dialect } from './dialects.js';
import type { JudgeSettings } from './identity.js';

const MAX_RESPONSE_BYTES = 4 << 20;
// These may be about the content that was sent. Any other failure is about the endpoint.
const REJECTIONS = [400, 413, 422];

const Failure = z.union([
  z.object({ error: z.object({ message: z.string() }) }).transform(({ error }) => error.message),
  z.object({ error: z.string() }).transform(({ error }) => error),
  z.object({ message: z.string() }).transform(({ message }) => message),
]);

/** The judge cannot answer now, for a reason that is not the content's. The content waits. */
export class JudgeUnavailable extends CapstanError {
  constructor(
    message: string,
    readonly kind: 'budget' | 'timeout' | 'outage' | 'settings',
    readonly retryAfterMs?: number,
  ) {
    super('unavailable', message);
  }
}

export type Reply = Completion | { ending: 'rejected'; cause: string };

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

async function bodyOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((bytes += chunk.length) > MAX_RESPONSE_BYTES) throw new Error('the response is over 4 MiB');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** The model's HTTP API. */
export class Endpoint {
  private readonly dialect: Dialect;
  private readonly url: URL;
  private readonly refused = new Set<string>();

  constructor(private readonly settings: JudgeSettings) {
    this.dialect = DIALECTS[settings.api];
    this.url = new URL(settings.url);
    this.url.pathname = this.dialect.pathFrom(this.url.pathname.replace(/\/+$/, ''));
  }

  /** Asks one question. An optional parameter that the server refuses is left out from then on. */
  async ask(question: string, signal?: AbortSignal): Promise<Reply> {
    const { model, maxAnswerTokens } = this.settings;
    const leftOut = new Set(this.refused);
    const { response, text } = await this.post(this.dialect.body(model, question, maxAnswerTokens, leftOut), signal);
    const { status } = response;
    const completion = response.ok ? this.dialect.completion.safeParse(jsonIn(text)).data : undefined;
    if (completion) return completion;

    const detail = Failure.safeParse(jsonIn(text)).data ?? '';
    const [parameter] =
      Object.entries(this.dialect.optional).find(([name, named]) => !leftOut.has(name) && named.test(detail)) ?? [];
    if (parameter !== undefined) {
      this.refused.add(parameter);
      return this.ask(question, signal);
    }
    const cause = `The judge's endpoint answered ${status}${detail && `: ${this.shown(detail).replace(/\.$/, '')}`}.`;
    if (REJECTIONS.includes(status)) return { ending: 'rejected', cause };
    if (status === 408 || status === 429 || status >= 500)
      throw new JudgeUnavailable(cause, 'outage', retryAfterMs(response));
    const advice = response.ok
      ? 'That was not a completion. Check scanner.judge.url and scanner.judge.api.'
      : `Check ${status === 401 || status === 403 ? 'scanner.judge.token' : 'scanner.judge.url and scanner.judge.model'}.`;
    throw new JudgeUnavailable(`${cause} ${advice}`, 'settings');
  }

  private async post(body: object, signal: AbortSignal | undefined): Promise<{ response: Response; text: string }> {
    const { token, timeoutSeconds } = this.settings;
    signal?.throwIfAborted();
    const abort = new AbortController();
    const end = (): void => abort.abort();
    const timer = setTimeout(end, timeoutSeconds * 1000);
    signal?.addEventListener('abort', end);
    try {
      const response = await siteFetch(this.url, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...this.dialect.headers(token) },
        body: JSON.stringify(body),
        // A redirect would take the content and the key to an address that nobody configured.
        redirect: 'manual',
        signal: abort.signal,
      });
      return { response, text: await bodyOf(response) };
    } catch (error) {
      signal?.throwIfAborted();
      if (abort.signal.aborted)
        throw new JudgeUnavailable(
          `The judge did not answer in ${timeoutSeconds} s (scanner.judge.timeoutSeconds).`,
          'timeout',
        );
      const cause = this.shown(messageOf((error as Error).cause ?? error));
      throw new JudgeUnavailable(`The request to the judge at ${this.url.host} failed: ${cause}.`, 'outage');
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
    }
  }

  private shown(text: string): string {
    const { origin, search } = this.url;
    return safeText(redact(text.slice(0, 2000), origin + search, this.settings.token), 300);
  }
}
