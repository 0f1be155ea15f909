import { readableTextOf, type ReadableText, type ScannedFile } from '@capstan/scan-rules';
import { printable } from '@capstan/text';
import { maskedLinesOf } from './masking.js';

// The files that an agent loads first, and that say what the capability is for.
const MANIFEST =
  /(?:^|\/)(?:(?:skill|subagent|command)\.md|(?:plugin|server|gemini-extension)\.json|capability\.toml)$/i;

// Of a script's code, only a line with a sentence in it is shown. A document cannot hide by being named as a script.
const WORDS =
  /(?<!\p{L})(?:\p{L}{1,30}[,.]? ){4}\p{L}{2}[^"'`]*|[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]{6}/gu;
// The same, from every word on and across line breaks. A name that is assigned to or called ends no sentence.
const WRAPPED_WORDS =
  /(?<!\p{L})(?=((?:\p{L}{1,30}(?:['’]\p{L}{1,2})?[,.!?]?\s+(?:[#>*/-]{1,3} )?){4}\p{L}{2,30}(?![\p{L}_([]| ?=)))|(?=((?:[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]\s*){6}))/gu;
const COMMENT = /^[ \t]*(?:#|\/\/)(.*)/gm;

export interface Section {
  file: string;
  form: ReadableText['form'];
  /** Masked and printable, each with its line number in the file. */
  lines: { number: number; text: string }[];
}

/** What the judge is shown of one capability. It is plain data, so that a thread can make it. */
export interface Reading {
  sections: Section[];
  /** Where the limit was reached, if it was. */
  cutAt?: { file: string; line: number };
}

const rankOf = ({ file, form }: ReadableText): number =>
  (MANIFEST.test(file) ? 0 : form === 'decoded' ? 1000 : /\.md[cx]?$/i.test(file) ? 2000 : 3000) +
  Math.min(file.split('/').length, 999);

/** Marks the characters of a script's wrapped sentences, but for those that were `said` in its comments and messages. */
function wrappedSentencesIn(script: string, said: string): Uint8Array {
  const marks = new Uint8Array(script.length);
  const rest = script.replace(COMMENT, (line: string, comment: string) =>
    said.includes(comment.trim()) ? '='.repeat(line.length) : line,
  );
  for (const match of rest.matchAll(WRAPPED_WORDS)) {
    const words = (match[1] ?? match[2] ?? '').trimEnd();
    if (/[^\S ]| {2}/.test(words) && !said.includes(words)) marks.fill(1, match.index, match.index + words.length);
  }
  return marks;
}

/** Gathers what an agent could read, the main file first, up to `maxCharacters`. */
export async function readingOf(files: readonly ScannedFile[], maxCharacters: number): Promise<Reading> {
  const texts = (await readableTextOf(files)).sort(
    (a, b) => rankOf(a) - rankOf(b) || Number(a.file > b.file) - Number(a.file < b.file),
  );
  const wholeFiles = new Map(texts.filter(({ form }) => form === 'file').map(({ file, text }) => [file, text]));
  const sections: Section[] = [];
  const said = new Map<string, string>();
  let left = maxCharacters;
  for (const { file, form, text, lineAt } of texts) {
    const whole = form === 'file' ? '' : (wholeFiles.get(file) ?? '');
    if (text === whole) continue;
    if (form === 'derived') said.set(file, (said.get(file) ?? '') + text);
    // The margin keeps a secret that straddles the limit recognisable.
    const head = text.slice(0, 10 * maxCharacters + 10_000);
    const masked = maskedLinesOf(head);
    const last = sections.at(-1);
    const section = last?.file === file && last.form === form ? last : { file, form, lines: [] };
    const wrapped = form === 'script' ? wrappedSentencesIn(head, said.get(file) ?? '') : undefined;
    let offset = 0;
    for (const [at, line] of head.split('\n').entries()) {
      const start = offset;
      offset += line.length + 1;
      // Blank lines say nothing, and a line that stands in the file as it is has been shown with the file.
      if (whole.includes(line.trim())) continue;
      if (
        wrapped &&
        !wrapped.subarray(start, offset).includes(1) &&
        (line.match(WORDS) ?? []).every((words: string) => said.get(file)?.includes(words))
      )
        continue;
      const [number, shown] = [lineAt(start), printable(masked[at] ?? '').trim()];
      if (section !== sections.at(-1)) sections.push(section);
      section.lines.push({ number, text: shown.slice(0, left) });
      if ((left -= shown.length + 1) < 0) return { sections, cutAt: { file, line: number } };
    }
    if (head !== text) return { sections, cutAt: { file, line: lineAt(head.length) } };
  }
  return { sections };
}
