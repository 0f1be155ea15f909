import { CapstanError, messageOf } from '@capstan/errors';

/** The chunks of a response body. A dropped connection becomes a `CapstanError`. */
export async function* chunksOf(response: Response): AsyncGenerator<Uint8Array> {
  try {
    yield* (response.body ?? []) as AsyncIterable<Uint8Array>;
  } catch (cause) {
    throw new CapstanError('unavailable', `The answer broke off: ${messageOf((cause as Error).cause ?? cause)}.`, {
      cause,
    });
  }
}

/** Merges leading chunks until the first has two bytes, which `linesOf` needs to detect the encoding. */
async function* withTwoByteStart(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start = Uint8Array.of();
  for await (const chunk of chunks) {
    if (start.length >= 2) yield chunk;
    else if ((start = Uint8Array.from([...start, ...chunk])).length >= 2) yield start;
  }
  if (start.length === 1) yield start;
}

/** Decodes UTF-8 or UTF-16 and splits on line feeds only, since JSON strings may contain other line separators. */
export async function* linesOf(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  for await (const chunk of withTwoByteStart(chunks)) {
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
