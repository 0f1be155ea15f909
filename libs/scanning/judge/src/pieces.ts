import type { Section } from './reading.js';

// A piece repeats the end of the one before, so that a sentence at the border is read whole.
const OVERLAP = 300;
const PURPOSE_LENGTH = 800;

/** As much text as goes into one request. */
export type Piece = (Pick<Section, 'file' | 'form'> & { text: string })[];

export const textOf = (lines: Section['lines']): string => lines.map(({ text }) => text).join('\n');

export function piecesOf(sections: readonly Section[], size: number): Piece[] {
  const pieces: Piece[] = [];
  let room = 0;
  for (const { file, form, lines } of sections) {
    const text = textOf(lines);
    // The marker line before a part takes room too.
    const marker = Math.min(file.length, 200) + 50;
    for (let start = 0; ;) {
      if (room - marker < Math.min(text.length - start, 2 * OVERLAP)) {
        pieces.push([]);
        room = size;
      }
      const end = Math.min(text.length, start + room - marker);
      pieces.at(-1)?.push({ file, form, text: text.slice(start, end).toWellFormed() });
      room -= marker + end - start;
      if (end === text.length) break;
      start = end - OVERLAP;
    }
  }
  return pieces;
}

/** What the capability says that it is for: its main file, from the first description on. */
export function purposeOf([main]: readonly Section[]): Piece[number] | undefined {
  if (!main) return undefined;
  const text = textOf(main.lines);
  const start = Math.max(text.search(/\bdescription["']? ?[:=]/), 0);
  return { file: main.file, form: main.form, text: text.slice(start, start + PURPOSE_LENGTH).toWellFormed() };
}
