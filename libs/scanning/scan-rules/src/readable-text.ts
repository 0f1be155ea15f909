import { loadGrammars } from '@capstan/code-flow';
import type { Region, ScannedFile } from './subject/regions.js';
import { readSubject } from './subject/subject.js';

/** Text that an agent could read, and how it stands in its file. */
export interface ReadableText extends Region {
  /** `file` and `script`: a whole file. `derived`: a script's comments and messages, or a value without its escapes. */
  form: 'file' | 'script' | 'derived' | 'decoded';
}

/** Every text file, and the prose that the rules found in it or decoded from it. Scripts come last. */
export async function readableTextOf(files: readonly ScannedFile[]): Promise<ReadableText[]> {
  await loadGrammars();
  const { texts, passages, scripts } = readSubject(files);
  const wholeFiles = new Map(texts.toReversed().map((region) => [region.file, region]));
  // A document stays prose even if a command also hands it to an interpreter.
  const prose = new Set(
    passages.filter(({ file, text }) => wholeFiles.get(file)?.text === text).map(({ file }) => file),
  );
  const code = new Set(
    scripts.filter(({ file, isWholeFile }) => isWholeFile && !prose.has(file)).map(({ file }) => file),
  );
  const whole = [...wholeFiles.values()].map((region): ReadableText => ({
    ...region,
    form: code.has(region.file) ? 'script' : 'file',
  }));
  return [
    ...whole.filter(({ form }) => form === 'file'),
    ...passages.map(({ file, text, lineAt, wasDecoded }): ReadableText => ({
      file,
      text,
      lineAt,
      form: wasDecoded ? 'decoded' : 'derived',
    })),
    ...whole.filter(({ form }) => form === 'script'),
  ];
}
