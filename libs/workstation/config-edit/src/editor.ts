export type KeyPath = readonly (string | number)[];

/** Changes one value in a file's text, and leaves every other byte where it is. Each method throws on text that it cannot read. */
export interface Editor {
  parse(text: string): unknown;
  /** An index past a list's end appends. */
  set(text: string, path: KeyPath, value: unknown): string;
  remove(text: string, path: KeyPath): string;
}

export function valueAt(root: unknown, path: KeyPath): unknown {
  return path.reduce(
    (value, key) =>
      typeof value === 'object' && value !== null && Object.hasOwn(value, key)
        ? (value as Record<string, unknown>)[key]
        : undefined,
    root,
  );
}

export const lineEndOf = (text: string): string => (text.includes('\r\n') ? '\r\n' : '\n');

/** Adds a paragraph so that `withoutParagraph` gives back the very same text, final line break or not. */
export function withParagraph(text: string, paragraph: string): string {
  const eol = lineEndOf(text);
  const lines = paragraph.replace(/\r?\n/g, eol);
  return text === '' ? lines + eol : text.endsWith('\n') ? text + eol + lines + eol : text + eol + eol + lines;
}

export function withoutParagraph(text: string, start: number, end: number): string {
  const [before, after] = [text.slice(0, start), text.slice(end)];
  if (before === '') return after.replace(/^(?:\r?\n){1,2}/, '');
  return /\n\r?\n$/.test(before) ? before.replace(/\r?\n\r?\n$/, '') + after : before + after.replace(/^\r?\n/, '');
}
