// Reads a model's response as it arrives, and says which bytes the client may have.
import type { TokenUsage } from '@capstan/api';
import { listOf } from '@capstan/server-json';
import { formatBytes, parseExact, stringifyExact } from '@capstan/text';
import type { Members } from '../../exchange.js';
import type { ModelApi, ResponsePolicy, StreamEvent, StreamFilter } from './apis/api.js';
import type { Framing } from './frames.js';
import { isAbsent, isMembers, parseStrictly, Unreadable, utf8Of } from './json.js';

export interface ReaderOptions {
  api: ModelApi;
  /** Undefined where the route gives no tool calls. */
  policy: ResponsePolicy | undefined;
  /** Undefined for a response that is not streamed. */
  framing: Framing | undefined;
  observes: boolean;
  /** The proxy asked for the stream's usage, and the client does not expect that chunk. */
  hidesUsage: boolean;
  maxBytes: number;
}

/** In enforce mode its generators throw `Unreadable`. In observe mode they give every byte, and note the `fault`. */
export class ResponseReader {
  fault: Unreadable | undefined;
  /** The provider reported an error inside a successful response. */
  hasFailed = false;
  /** How many events the stream has had. */
  events = 0;
  private figures: Members | undefined;
  private readonly filter: StreamFilter | undefined;
  private readonly whole: Buffer[] = [];
  private heldBytes = 0;
  private hasGivenUp = false;

  constructor(private readonly options: ReaderOptions) {
    this.filter = options.policy && options.api.streamFilter(options.policy);
  }

  get usage(): TokenUsage | undefined {
    return this.figures && this.options.api.usageOf(this.figures);
  }

  get isHolding(): boolean {
    return !this.options.observes && this.filter?.isHolding === true;
  }

  async *push(chunk: Buffer): AsyncGenerator<Buffer, void, void> {
    const { framing, maxBytes } = this.options;
    if (this.hasGivenUp) yield chunk;
    else if (framing) for (const frame of framing.push(chunk)) yield* await this.take(frame, framing);
    else {
      this.whole.push(chunk);
      this.heldBytes += chunk.length;
    }
    if (!this.hasGivenUp && this.heldBytes + (framing?.pendingBytes ?? 0) > maxBytes)
      yield* this.giveUp(new Unreadable(`over ${formatBytes(maxBytes)} must be held (limits.modelMessageBytes)`));
  }

  async *end(): AsyncGenerator<Buffer, void, void> {
    const { framing } = this.options;
    if (this.hasGivenUp) return;
    if (!framing) {
      yield await this.readWhole(Buffer.concat(this.whole.splice(0)));
      return;
    }
    const rest = framing.rest();
    if (rest.length > 0) yield* await this.take(rest, framing);
    if (this.filter?.isHolding) this.note(new Unreadable('it ends in the middle of a tool call'));
  }

  /** Stops reading. Returns what was kept back, if it may pass. */
  giveUp(fault: Unreadable): Buffer[] {
    this.note(fault);
    this.hasGivenUp = true;
    return [...this.whole.splice(0), this.options.framing?.rest() ?? Buffer.alloc(0)];
  }

  private note(error: unknown): void {
    if (error instanceof Unreadable) this.fault ??= error;
    if (!this.options.observes) throw error;
  }

  private parse(json: string): Members {
    const data = parseStrictly(json, parseExact);
    const figures = this.options.api.figuresIn(data);
    if (isMembers(figures)) {
      const given = Object.entries(figures).filter(([, figure]) => !isAbsent(figure));
      this.figures = { ...this.figures, ...Object.fromEntries(given) };
    }
    this.hasFailed ||= !isAbsent(data.error) || data.type === 'error' || data.type === 'response.failed';
    return data;
  }

  private async readWhole(bytes: Buffer): Promise<Buffer> {
    const { api, policy, observes } = this.options;
    try {
      const data = this.parse(utf8Of(bytes));
      if (policy && (await api.filter(data, policy)) && !observes) return Buffer.from(stringifyExact(data));
    } catch (error) {
      this.note(error);
    }
    return bytes;
  }

  private eventOf(bytes: Buffer, framing: Framing): StreamEvent {
    const { name, data: json } = framing.read(bytes);
    const isDone = json === '[DONE]';
    const data = json === undefined || isDone ? {} : this.parse(json);
    // Some clients go by the event's name, and others by the type in its data.
    if (name && json && !isDone && !['message', 'error', 'ping', data.type].includes(name))
      throw new Unreadable("an event's name is not its type");
    if (json !== undefined) this.events++;
    return { name, bytes, data, isDone, rewritten: () => framing.rewrite(bytes, data) };
  }

  private async take(frame: Buffer, framing: Framing): Promise<Buffer[]> {
    const { observes, hidesUsage } = this.options;
    try {
      const event = this.eventOf(frame, framing);
      const { usage, choices, error } = event.data;
      if (hidesUsage && isMembers(usage) && listOf(choices).length === 0 && !error) return [];
      const released = (await this.filter?.take(event)) ?? [frame];
      this.heldBytes = this.filter?.isHolding ? this.heldBytes + frame.length : 0;
      if (!observes) return released;
    } catch (error) {
      this.note(error);
      if (this.filter?.isHolding) this.heldBytes += frame.length;
    }
    return [frame];
  }
}
