import { CapstanError } from '@capstan/errors';
import { formatBytes } from '@capstan/text';

/** Fails a body that passes a size. In an event stream, which has no end, each event counts alone. */
export function limitMessages(maxBytes: number, isEventStream: boolean): TransformStream<Uint8Array, Uint8Array> {
  let [bytes, tail] = [0, ''];
  return new TransformStream({
    transform(chunk, controller) {
      if ((bytes += chunk.length) > maxBytes)
        throw new CapstanError('limit_exceeded', `The answer is over ${formatBytes(maxBytes)}.`);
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
