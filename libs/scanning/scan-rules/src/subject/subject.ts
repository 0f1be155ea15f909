import { traceEffects, type Language } from '@capstan/code-flow';
import { LineIndex } from '@capstan/text';
import { unpackNested } from './archives.js';
import { readDeclaration, readFrontMatterOf, readWatchList, WATCH_LIST } from './declarations.js';
import { markAutomatic } from './hooks.js';
import { readMarkdown } from './markdown.js';
import { readNotebook } from './notebooks.js';
import { readDisguised, readProse } from './prose.js';
import { purposeOf, type Purpose } from './purpose.js';
import { readingsOf } from './readings.js';
import { onLine, type Region, type ScannedFile, type Subject } from './regions.js';

const TRACE_STEPS = 10_000_000;

const LANGUAGES: [path: RegExp, interpreter: RegExp, Language][] = [
  [/\.(?:(?:ba|z|k)?sh|command|fish|envrc)$|(?:^|\/)\.(?:bash|zsh)rc$/i, /\b(?:ba|z|da|k)?sh\b/, 'shell'],
  [/\.(?:pyw?|pth)$/i, /python|\buv\b/, 'python'],
  [/\.[cm]?ts$/i, /\b(?:tsx|ts-node|deno|bun)\b/, 'typescript'],
  [/\.(?:[cm]?js|[jt]sx)$/i, /\bnode/, 'javascript'],
  [/\.ps[dm]?1$/i, /pwsh/, 'powershell'],
  [/\.(?:bat|cmd|rb|pl|php|vbs|lua)$/i, /./, 'other'],
];

function languageOf({ file, text }: Region): Language | undefined {
  const shebang = /^#!.*/.exec(text.slice(0, 200))?.[0] ?? '';
  return (LANGUAGES.find(([path]) => path.test(file)) ??
    LANGUAGES.find(([, interpreter]) => interpreter.test(shebang)))?.[2];
}

function addScript(subject: Subject, region: Region, language: Language): void {
  const { text } = region;
  const surroundings = (offset: number): string =>
    text.slice(0, 600) + text.slice(Math.max(offset - 1500, 0), offset + 1500);
  subject.scripts.push({ ...region, language, isWholeFile: true, activation: 'runs', surroundings });
  readDisguised(subject, region, () => 'runs');
}

/**
 * Adds as a script any file that a command passes to an interpreter, whatever its name. Returns whether it added any.
 */
function addInterpretedFiles(subject: Subject): boolean {
  const before = subject.scripts.length;
  for (const effect of subject.effects) {
    if (effect.type !== 'command' || effect.location.script.activation === 'quoted') continue;
    const language = /^(?:source|\.)$/.test(effect.name)
      ? 'shell'
      : LANGUAGES.slice(0, -1).find(([, interpreter]) =>
          new RegExp(`^(?:${interpreter.source})[\\d.]*$`).test(effect.name),
        )?.[2];
    const path = `/${effect.args.find((arg) => !arg.startsWith('-')) ?? ''}`;
    const region = language && subject.texts.find(({ file }) => path.endsWith(`/${file}`));
    if (
      region &&
      !subject.scripts.some(
        (script) =>
          script.isWholeFile &&
          script.file === region.file &&
          (script.language === language || language === 'typescript' || language === 'javascript'),
      )
    )
      addScript(subject, region, language);
  }
  return subject.scripts.length > before;
}

function readText(subject: Subject, file: string, text: string): void {
  let lines: LineIndex | undefined;
  const region: Region = { file, text, lineAt: (offset) => (lines ??= new LineIndex(text)).positionOf(offset).line };
  subject.texts.push(region);
  const language = languageOf(region);
  if (language) addScript(subject, region, language);
  else if (readNotebook(subject, region)) return;
  else if (/\.(?:txt|list|conf)$/.test(file) && WATCH_LIST.test(file.replace(/.*\//, '')))
    readWatchList(subject, region);
  else if (/\.(?:mdx?|mdc|markdown|txt|rst|prompt)$|(?:^|\/)\.?[\w-]*$/i.test(file)) {
    readFrontMatterOf(subject, region);
    readMarkdown(subject, region);
  } else if (!readDeclaration(subject, region)) readProse(subject, region);
}

function trace(subject: Subject): void {
  // Examples are traced apart, so that their files and variables do not mix with those of the real code.
  for (const isQuoted of [false, true]) {
    const { effects, unfinished } = traceEffects(
      subject.scripts.filter(({ activation }) => (activation === 'quoted') === isQuoted),
      TRACE_STEPS,
      { followsPrivateData: true },
    );
    subject.effects = subject.effects.concat(effects);
    for (const { file } of unfinished)
      subject.gaps.push({ file, cause: 'its code is too large or too intricate to follow.' });
  }
}

/**
 * Reads the comments and printed text of scripts as prose, since they reach a model too. Code blocks were read with
 * their document.
 */
function readWhatCodeSays(subject: Subject): void {
  const said = new Map<string, { start: number; text: string; region: Region }[]>();
  for (const effect of subject.effects) {
    const { script, offset } = effect.location;
    if (effect.type !== 'say' || !script.isWholeFile || !effect.text.includes(' ')) continue;
    const parts = said.get(script.file) ?? [];
    said.set(script.file, parts);
    parts.push({ start: offset, text: effect.text.replace(/^\s*(?:#+|\/\/+|\/?\*+)/gm, ''), region: script });
  }
  for (const [file, all] of said) {
    const sorted = [...new Map(all.map((part) => [part.start, part])).values()].sort((a, b) => a.start - b.start);
    // Join parts on consecutive lines, and separate the others like the sections of a document.
    const parts = sorted.map((part, at) => {
      const runsOn = part.region.lineAt(part.start) + 1 === part.region.lineAt(sorted[at + 1]?.start ?? 0);
      return runsOn ? part : { ...part, text: `${part.text}\n#\n` };
    });
    const lineAt = (offset: number): number => {
      let rest = offset;
      const part = parts.find(({ text }) => (rest -= text.length + 1) < 0);
      return part?.region.lineAt(part.start) ?? 1;
    };
    const text = parts.map((part) => part.text).join('\n');
    readProse(subject, { ...onLine(file, text, () => 1), lineAt }, { findsCommands: false });
  }
}

/** Works out what each file is, what in it would run, and what that would do. */
export function readSubject(files: readonly ScannedFile[]): Subject {
  let purpose: Purpose | undefined;
  const subject: Subject = {
    purpose: () => (purpose ??= purposeOf(subject.texts)),
    texts: [],
    passages: [],
    scripts: [],
    declarations: [],
    binaries: [],
    effects: [],
    gaps: [],
  };
  for (const { path, content, wasOpened } of unpackNested(files, subject.gaps)) {
    // A script can have an archive attached to its end.
    const readings =
      wasOpened && content[0] !== 0x23
        ? []
        : readingsOf(path, Buffer.from(content.buffer, content.byteOffset, content.byteLength));
    if (readings.length === 0) subject.binaries.push({ path, content, wasOpened });
    for (const text of readings) readText(subject, path, text);
  }
  markAutomatic(subject);
  const gaps = [...subject.gaps];
  trace(subject);
  if (addInterpretedFiles(subject)) trace(Object.assign(subject, { effects: [], gaps }));
  readWhatCodeSays(subject);
  return subject;
}
