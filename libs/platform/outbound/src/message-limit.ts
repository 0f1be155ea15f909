import { CapstanError } from '@capstan/errors';
import { formatBytes } from '@capstan/text';

/** Thrown when a response, or one event of a stream, is over its size limit. */
export class AnswerTooLarge extends CapstanError {
  constructor(
    maxBytes: number,
    setting?: string,
    /** The request's body, by which a caller with several requests on one connection can tell which failed. */
    readonly requestBody?: string,
  ) {
    super('limit_exceeded', `The answer is over ${formatBytes(maxBytes)}${setting ? ` (${setting})` : ''}.`);
  }
}

/** Fails a body that passes a size. In an event stream, which has no end, each event counts alone. */
export function limitMessages(
  maxBytes: number,
  isEventStream: boolean,
  refusal = (): Error => new AnswerTooLarge(maxBytes),
): TransformStream<Uint8Array, Uint8Array> {
  let [bytes, tail] = [0, ''];
  return new TransformStream({
    transform(chunk, controller) {
      if ((bytes += chunk.length) > maxBytes) throw refusal();
      if (isEventStream) {
        const text = tail + Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString('latin1');
        const end = Math.max(text.lastIndexOf('\n\n'), text.lastIndexOf('\n\r\n'));
        if (end !== -1) bytes = text.length - end;
        tail = text.slice(-2);
      }
      controller.enqueue(chunk);
    },
  });
}
