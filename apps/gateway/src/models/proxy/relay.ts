// Carries a provider's response to the client.
import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { ModelProvider } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { MASK } from '@capstan/secrets';
import type { ModelApi } from './apis/api.js';
import { errorBodyOf } from './errors.js';
import { JsonList, ServerSentEvents, type Framing } from './frames.js';
import { downstreamHeaders, isStillEncoded } from './headers.js';
import { Unreadable } from './json.js';
import type { ResponseReader } from './response-reader.js';

const KEEP_ALIVE_MS = 10_000;

/** Goes by the response's own type, and by what was asked for where that says nothing. */
export function framingOf({ headers }: Response, asked: { events: boolean; list: boolean }): Framing | undefined {
  const type = headers.get('content-type')?.toLowerCase() ?? '';
  if (type.includes('text/event-stream')) return new ServerSentEvents();
  if (asked.list) return new JsonList();
  return asked.events && !type.includes('json') ? new ServerSentEvents() : undefined;
}

async function* chunksOf({ body }: Response): AsyncGenerator<Buffer> {
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>)
    yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
}

/** Sends nothing before there is something to send, so that an early failure still gets a status of its own. */
export class Relay {
  constructor(
    private readonly upstream: Response,
    private readonly response: ServerResponse,
    private readonly signal: AbortSignal,
    private readonly api: ModelApi,
    private readonly framing: Framing | undefined,
  ) {}

  async passUnread(): Promise<void> {
    for await (const chunk of chunksOf(this.upstream)) await this.send(chunk);
    this.end();
  }

  /** Some servers quote the key that they refuse. */
  async passError(key: string | undefined): Promise<void> {
    const text = Buffer.from(await this.upstream.arrayBuffer()).toString('latin1');
    // A shorter key is a placeholder for a local server, and may be a common word.
    await this.send(Buffer.from(key && key.length >= 12 ? text.replaceAll(key, MASK) : text, 'latin1'));
    this.end();
  }

  async passThrough(reader: ResponseReader): Promise<void> {
    const { keepAlive } = this.api;
    const timer = setInterval(() => {
      if (keepAlive && reader.isHolding && !this.response.writableNeedDrain) this.write(keepAlive);
    }, KEEP_ALIVE_MS);
    try {
      if (isStillEncoded(this.upstream.headers)) reader.giveUp(new Unreadable('its content encoding is unknown'));
      for await (const chunk of chunksOf(this.upstream))
        for await (const bytes of reader.push(chunk)) await this.send(bytes);
      for await (const bytes of reader.end()) await this.send(bytes);
      this.end();
    } finally {
      clearInterval(timer);
    }
  }

  /** Ends a response that has begun, in a way that the client cannot take for success. */
  fail(provider: ModelProvider, error: CapstanError): void {
    const body = errorBodyOf(provider, error);
    if (!this.framing || this.response.writableNeedDrain) this.response.destroy();
    else this.response.end(this.framing instanceof JsonList ? `,${JSON.stringify(body)}]` : this.api.errorEvent(body));
  }

  private async send(bytes: Buffer): Promise<void> {
    this.signal.throwIfAborted();
    if (bytes.length > 0 && !this.write(bytes)) await once(this.response, 'drain', { signal: this.signal });
  }

  private write(bytes: Buffer | string): boolean {
    this.begin();
    return this.response.write(bytes);
  }

  private end(): void {
    this.begin();
    this.response.end();
  }

  private begin(): void {
    if (this.response.headersSent) return;
    const unbuffered = this.framing && { 'x-accel-buffering': 'no' };
    this.response.writeHead(this.upstream.status, { ...downstreamHeaders(this.upstream.headers), ...unbuffered });
  }
}
