// Cuts a streamed response into its events. Each keeps its bytes, so that it can be passed on as it came.
import { stringifyExact } from '@capstan/text';
import type { Members } from '../../exchange.js';
import { Unreadable, utf8Of } from './json.js';

export interface Framing {
  /** The frames that this chunk completes. They do not depend on where the chunks were cut. */
  push(chunk: Buffer): Buffer[];
  /** What is left when the stream ends. */
  rest(): Buffer;
  readonly pendingBytes: number;
  /** A frame's event name and its data. A comment has neither. */
  read(frame: Buffer): { name?: string | undefined; data?: string | undefined };
  /** The frame with other data. */
  rewrite(frame: Buffer, data: Members): Buffer;
}

abstract class Splitter {
  pendingBytes = 0;
  private pending: Buffer[] = [];

  push(chunk: Buffer): Buffer[] {
    let start = 0;
    const frames = this.endsIn(chunk).map((end) => Buffer.concat([this.rest(), chunk.subarray(start, (start = end))]));
    if (start < chunk.length) this.pending.push(chunk.subarray(start));
    this.pendingBytes += chunk.length - start;
    return frames;
  }

  rest(): Buffer {
    this.pendingBytes = 0;
    return Buffer.concat(this.pending.splice(0));
  }

  protected abstract endsIn(chunk: Buffer): number[];
}

export const serverSentEvent = (data: Members, name?: string): Buffer =>
  Buffer.from(`${name === undefined ? '' : `event: ${name}\n`}data: ${stringifyExact(data)}\n\n`);

export class ServerSentEvents extends Splitter implements Framing {
  private tail = '';

  read(frame: Buffer): ReturnType<Framing['read']> {
    const text = utf8Of(frame);
    // Gemini ends a stream that fails with bare JSON.
    if (/^\s*\{\s*"error"\s*:/.test(text)) return { data: text };
    let name: string | undefined;
    const data: string[] = [];
    for (const line of text.split(/\r\n|\r|\n/)) {
      const field = /^[^:]*/.exec(line)?.[0] ?? '';
      const value = line.slice(field.length + 1).replace(/^ /, '');
      if (field === 'data') data.push(value);
      else if (field === 'event') name = value;
      else if (!['', 'id', 'retry'].includes(field)) throw new Unreadable('a line is not part of a server-sent event');
    }
    return { name, data: data.join('\n').trim() || undefined };
  }

  rewrite(frame: Buffer, data: Members): Buffer {
    return serverSentEvent(data, this.read(frame).name);
  }

  protected endsIn(chunk: Buffer): number[] {
    const text = this.tail + chunk.toString('latin1');
    const ends = Array.from(text.matchAll(/\n\n|\n\r\n|\n\r(?=[^\n])|\r\r/g), (end) => end.index + end[0].length);
    const before = this.tail.length;
    this.tail = text.slice(Math.max(ends.at(-1) ?? 0, text.length - 2));
    return ends.map((end) => end - before);
  }
}

const [QUOTE, BACKSLASH, OPEN, CLOSE] = Buffer.from('"\\{}');

/** Gemini's stream without `alt=sse`: one JSON list. A frame is an object with the punctuation before it. */
export class JsonList extends Splitter implements Framing {
  private depth = 0;
  private isInString = false;
  private isEscaped = false;

  read(frame: Buffer): ReturnType<Framing['read']> {
    const text = utf8Of(frame);
    return /^\s*(\[\s*)?\]\s*$/.test(text) ? {} : { data: text.replace(/^\s*[[,]/, '') };
  }

  rewrite(frame: Buffer, data: Members): Buffer {
    return Buffer.concat([frame.subarray(0, frame.indexOf('{')), Buffer.from(stringifyExact(data))]);
  }

  protected endsIn(chunk: Buffer): number[] {
    const ends: number[] = [];
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (this.isEscaped) this.isEscaped = false;
      else if (byte === QUOTE) this.isInString = !this.isInString;
      else if (this.isInString) this.isEscaped = byte === BACKSLASH;
      else if (byte === OPEN) this.depth++;
      else if (byte === CLOSE && --this.depth === 0) ends.push(at + 1);
    }
    return ends;
  }
}
