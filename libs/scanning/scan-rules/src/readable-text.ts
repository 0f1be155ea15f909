import { loadGrammars } from '@capstan/code-flow';
import type { Region, ScannedFile } from './subject/regions.js';
import { readSubject } from './subject/subject.js';

/** Text that an agent could read, and how it stands in its file. */
export interface ReadableText extends Region {
  /** `file`: the whole file. `derived`: a script's comments and messages, or a value without its escapes. */
  form: 'file' | 'derived' | 'decoded';
}

/** Every text file that is not a script, then the prose that the rules found in or decoded from any file. */
export async function readableTextOf(files: readonly ScannedFile[]): Promise<ReadableText[]> {
  await loadGrammars();
  const { texts, passages, scripts } = readSubject(files);
  const wholeFiles = new Map(texts.toReversed().map((region) => [region.file, region]));
  // A document stays prose even if a command also hands it to an interpreter.
  const prose = new Set(
    passages.filter(({ file, text }) => wholeFiles.get(file)?.text === text).map(({ file }) => file),
  );
  for (const { file, isWholeFile } of scripts) if (isWholeFile && !prose.has(file)) wholeFiles.delete(file);
  return [
    ...[...wholeFiles.values()].map((region): ReadableText => ({ ...region, form: 'file' })),
    ...passages.map(({ file, text, lineAt, wasDecoded }): ReadableText => ({
      file,
      text,
      lineAt,
      form: wasDecoded ? 'decoded' : 'derived',
    })),
  ];
}
