const [QUOTE, BACKSLASH, NEWLINE] = [0x22, 0x5c, 0x0a];
const [OPEN_BRACE, CLOSE_BRACE] = [0x7b, 0x7d];
// White space, list punctuation, a byte-order mark, and the marks that end a record or a file.
const BETWEEN = new Set([...Buffer.from(' \t\r\n,[]\uFEFF\0\x1a\x1e')]);

export interface Piece {
  line: number;
  /** Absent for an object that is over the limit, or for text that is no object. */
  bytes?: Buffer;
  isTooLarge?: boolean;
}

/**
 * Cuts a stream of JSON into its outermost objects, whether they stand alone, in a list or one to a line. It holds one
 * at a time and does not parse them, so that a malformed one costs only itself.
 */
export async function* splitObjects(chunks: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Piece> {
  let [line, firstLine, depth, size, previous] = [1, 1, 0, 0, 0];
  let [isInString, isEscaped, isStray] = [false, false, false];
  let parts: Buffer[] = [];
  function take(last: Buffer): Piece {
    const isTooLarge = size + last.length > maxBytes;
    const piece = isTooLarge ? { isTooLarge } : { bytes: Buffer.concat([...parts, last]) };
    [parts, size, depth] = [[], 0, 0];
    return { line: firstLine, ...piece };
  }

  for await (const chunk of chunks) {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] ?? 0;
      if (byte === NEWLINE) {
        // No string spans lines, so a missing quote ends here.
        line++;
        isInString = isEscaped = false;
      } else if (isInString) {
        isInString = isEscaped || byte !== QUOTE;
        isEscaped = !isEscaped && byte === BACKSLASH;
      } else if (byte === OPEN_BRACE) {
        // Where each record has a line, one that was cut short must not swallow the rest.
        if (depth > 0 && previous === NEWLINE && line === firstLine + 1) yield take(chunk.subarray(start, at));
        if (depth++ === 0) [start, firstLine, isStray] = [at, line, false];
      } else if (depth === 0) {
        if (!isStray && !BETWEEN.has(byte)) yield { line };
        isStray ||= !BETWEEN.has(byte);
      } else if (byte === QUOTE) isInString = true;
      else if (byte === CLOSE_BRACE && --depth === 0) yield take(chunk.subarray(start, at + 1));
      previous = byte;
    }
    if (depth > 0 && (size += chunk.length - start) <= maxBytes) parts.push(chunk.subarray(start));
  }
  if (depth > 0) yield take(Buffer.alloc(0));
}
