import { CapstanError, messageOf } from '@capstan/errors';

/** A streamed body, with a broken connection as an error of ours. */
export async function* chunksOf(response: Response): AsyncGenerator<Uint8Array> {
  try {
    yield* (response.body ?? []) as AsyncIterable<Uint8Array>;
  } catch (cause) {
    throw new CapstanError('unavailable', `The answer broke off: ${messageOf((cause as Error).cause ?? cause)}.`, {
      cause,
    });
  }
}

/** It takes two bytes to tell an encoding, so the first chunk has them if the text does. */
async function* withWholeStart(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start = Uint8Array.of();
  for await (const chunk of chunks) {
    if (start.length >= 2) yield chunk;
    else if ((start = Uint8Array.from([...start, ...chunk])).length >= 2) yield start;
  }
  if (start.length === 1) yield start;
}

/** Only a line feed ends a line: JSON text may hold other separators. */
export async function* linesOf(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  for await (const chunk of withWholeStart(chunks)) {
    // Windows PowerShell writes redirected output as UTF-16.
    decoder ??= new TextDecoder(
      chunk[0] === 0xff || chunk[1] === 0 ? 'utf-16le' : chunk[0] === 0xfe || chunk[0] === 0 ? 'utf-16be' : 'utf-8',
    );
    const [first = '', ...others] = decoder.decode(chunk, { stream: true }).split('\n');
    const lines = [rest + first, ...others];
    rest = lines.pop() ?? '';
    yield* lines;
  }
  if (rest) yield rest;
}
