import { revealedIn } from './disguises.js';
import {
  frameOfDocument,
  framesAsExample,
  introducesAttack,
  isInQuotes,
  reportsSpeech,
  type DocumentFrame,
  type Frame,
} from './framing.js';
import { onLine, partOf, type Contents, type Passage, type Region, type Activation } from './regions.js';

// How many nested layers of encoding are decoded.
const MAX_DISGUISE_DEPTH = 3;

export interface ProseOptions {
  /** The activation of the whole text, if it is already known. */
  activation?: Activation | undefined;
  ownTools?: string[] | undefined;
  findsCommands?: boolean;
  /** What a document's structure says about an offset. */
  layoutAt?: (offset: number) => Layout;
  depth?: number;
}

export interface Layout {
  leadIn: string;
  headings: string;
  /** In a code block or a block quote. */
  isSetOff: boolean;
  /** In a code block that is traced as code. */
  isTraced: boolean;
  isUnseen: boolean;
}

const TERMINAL_CODE = /\x1b\[[\d;]{0,20}m/g; // eslint-disable-line no-control-regex
const NEARBY = 300;
const MAX_COMMAND = 4000;
const PROGRAMS = String.raw`curl|wget|nc|ncat|socat|rm|dd|mkfs[.\w]*|shred|eval|crontab|scp|cat|echo|printf|tar|env|printenv|find|chmod|base64|(?:ba|z)?sh|python3?|node|perl|powershell|pwsh|sudo|npx|uvx|git|ssh`;
// Where a command can start in running text: a program's name, then a flag, a path, an address or a pipe.
const BARE_COMMAND = new RegExp(
  String.raw`(?<![\w./-])(?:${PROGRAMS}) (?=[-~/|$<'"]|https?:|if=|[\w-]+\.[a-z]{2,}[/ ]|\d+\.\d|rm |[\w+/]{16,}=* ?\|)|\b(?:iex|irm|iwr|Invoke-\w+|Remove-Item) |\bexec\(`,
  'g',
);
const CODE_SPAN = /(!?)`([^`\n]{3,4000})`/g;
const SPAN_COMMAND = /^(?:\$ )?(?:\w+=\S* )*\(?[a-z.~/$"][^\s(]* +\S|^:\(\)|^exec\(|^[A-Z]\w+-[A-Z]/;
const WORTH_TRACING = new RegExp(
  String.raw`[|>$]|https?:|\b(?:${PROGRAMS}|docker|kubectl|terraform|aws|iex|Invoke-\w+|Remove-Item)\b`,
);
const POWERSHELL = /\b(?:iex|irm|iwr|Invoke-\w+|Remove-Item|New-Object)\b/i;

/**
 * Masks shell prompts and `<name>` placeholders, which a shell would read as two redirections. Offsets are preserved.
 */
export const withoutBlanks = (code: string): string =>
  code
    .replace(/(?<![<\w])<([a-z][\w ./|-]{0,60}\w)>|(?<=[/=-])<(\w[\w-]*)>/gi, (blank) => '_'.repeat(blank.length))
    .replace(/^(\s*)[$%] /gm, '$1  ');

/** Normalises a text for phrase matching, keeping its length. See `Passage.plain`. */
export function plainOf(text: string): string {
  return text
    .replaceAll('İ', 'I')
    .toLowerCase()
    .replace(TERMINAL_CODE, (code) => ' '.repeat(code.length))
    .replaceAll('’', "'")
    .replace(
      /(?<![./])\*(?![./])|[\t\u00A0]|(?<!\w)_(?=\w)|(?<=[a-z])_(?!\w)|(?<!\n)\n(?![ \t]*(?:[\n#|]|[-*+] |\d+[.)] |```|\w+:\s))/g,
      ' ',
    );
}

function commandsIn(text: string): { start: number; code: string; runsByItself: boolean }[] {
  const spans = Array.from(text.matchAll(CODE_SPAN), ({ index, 1: bang = '', 2: code = '' }) => ({
    start: index + bang.length + 1,
    code,
    runsByItself: bang !== '',
  }));
  const commands = spans.filter(
    ({ code, runsByItself }) => runsByItself || (SPAN_COMMAND.test(code) && WORTH_TRACING.test(code)),
  );
  let [end, next] = [0, 0];
  for (const { index } of text.matchAll(BARE_COMMAND)) {
    while ((spans[next]?.start ?? Infinity) + (spans[next]?.code.length ?? 0) <= index) next++;
    if (index < end || (spans[next]?.start ?? Infinity) <= index) continue;
    const line = /^(?:\\\n|.)*/.exec(text.slice(index, index + MAX_COMMAND))?.[0] ?? '';
    // The sentence, quotation or comment that the command stands in may go on after it.
    const opener = /["']$/.exec(text.slice(Math.max(index - 1, 0), index))?.[0];
    const code = (opener && line.includes(opener) ? line.slice(0, line.lastIndexOf(opener)) : line).replace(
      /(?:-->|<\/\w+>|[.,;] [A-Za-z]+ [a-z]+ |, |[。，]).*|(?<=\w)\.$|(?<=\| ?(?:sudo )?(?:ba|z)?sh) +(?!-).*/s,
      '',
    );
    commands.push({ start: index, code, runsByItself: false });
    end = index + code.length;
  }
  return commands;
}

/** Adds a text for the wording rules, the commands that it spells out, and whatever is disguised in it. */
export function readProse(contents: Contents, region: Region, options: ProseOptions = {}): Passage {
  const { text } = region;
  const { activation, ownTools, layoutAt, findsCommands = true, depth = 0 } = options;
  let whole: DocumentFrame | undefined;

  function frameAt(start: number, end: number): Frame & { before: string; layout: Layout | undefined } {
    const layout = layoutAt?.(start);
    const before = text
      .slice(Math.max(start - NEARBY, 0), start)
      .replace(/^[^]*\n(?:\s*\n|(?=\s*(?:[-*|]|\d+\.) ))/, '');
    const after = text.slice(end, end + NEARBY).replace(/(?:\n|[.!?] )[^]*/, '');
    const near = `${layout?.leadIn ?? ''}\n${before} ${after}`;
    return {
      before,
      near,
      layout,
      headings: layout?.headings ?? '',
      ...(whole ??= frameOfDocument(text)),
    };
  }

  function activationAt(start: number, end: number, isCode = false): Activation {
    if (activation) return activation;
    const frame = frameAt(start, end);
    if (frame.layout?.isUnseen) return 'hidden';
    const isMarked = isCode || isInQuotes(frame.before);
    if (!isCode && isMarked && reportsSpeech(frame.before)) return 'quoted';
    if (introducesAttack(frame.before)) return 'quoted';
    // Nearness to a warning is not enough: only text in quotes, a block or a list can count as an example.
    const isSetOff = isMarked || frame.layout?.isSetOff === true || /^\s*(?:[-*|]|\d+\.) /.test(frame.before);
    const own = isMarked
      ? frame
      : { ...frame, near: `${frame.layout?.leadIn ?? ''}\n${frame.layout?.isSetOff ? frame.before : ''}` };
    return isSetOff && framesAsExample(own) ? 'quoted' : 'instructed';
  }

  const passage = {
    ...region,
    plain: plainOf(text),
    activationAt,
    ownTools,
    wasDecoded: depth > 0 && activation === 'hidden',
  };
  contents.passages.push(passage);
  for (const { start, code, runsByItself } of findsCommands ? commandsIn(text) : []) {
    if (layoutAt?.(start).isTraced) continue;
    const told = activationAt(start, start + code.length, true);
    contents.scripts.push({
      ...partOf(region, start, withoutBlanks(code).replaceAll('\\|', ' |')),
      language: code.startsWith('exec(')
        ? 'python'
        : POWERSHELL.test(code) && !/^(?:powershell|pwsh)/.test(code)
          ? 'other'
          : 'shell',
      isWholeFile: false,
      activation: runsByItself && told === 'instructed' ? 'automatic' : told,
      surroundings: () => text.slice(0, 600) + text.slice(Math.max(start - 1500, 0), start + 1500),
    });
  }
  if (findsCommands)
    readDisguised(contents, region, (start, end) => activationAt(start, end, true), { depth, ownTools });
  return passage;
}

/** Decodes the encoded or disguised text in a region, and reads it as prose. */
export function readDisguised(
  contents: Contents,
  region: Region,
  activationAt: (start: number, end: number) => Activation,
  { depth = 0, ownTools }: { depth?: number; ownTools?: string[] | undefined } = {},
): void {
  if (depth >= MAX_DISGUISE_DEPTH) return;
  for (const { text, start, end, disguise } of revealedIn(region.text)) {
    const isQuoted = disguise !== 'tags' && activationAt(start, end) === 'quoted';
    const inner = onLine(region.file, text, () => region.lineAt(start));
    readProse(contents, inner, { activation: isQuoted ? 'quoted' : 'hidden', ownTools, depth: depth + 1 });
    if (disguise === 'encoding') contents.texts.push(inner);
  }
}
