import type { Language } from '@capstan/code-flow';
import { LineIndex } from '@capstan/text';
import MarkdownIt, { type Token } from 'markdown-it';
import { frameOfDocument, framesAsExample, type DocumentFrame } from './framing.js';
import { readProse, withoutBlanks, type Layout } from './prose.js';
import { partOf, type Contents, type Region } from './regions.js';

// Only the blocks are needed. HTML stays off, so that a code block inside a tag is still found.
const parser = new MarkdownIt().disable(['inline', 'linkify', 'replacements', 'smartquotes', 'text_join']);

const FENCE_LANGUAGES: [RegExp, Language][] = [
  [/^(?:(?:ba|z)?sh|shell(?:-?session|script)?|console|terminal|!)$/, 'shell'],
  [/^py(?:thon3?)?$/, 'python'],
  [/^(?:[cm]?js|jsx|tsx|javascript|node)$/, 'javascript'],
  [/^(?:ts|typescript)$/, 'typescript'],
  [/^(?:powershell|pwsh|ps1?)$/, 'powershell'],
  [/^(?:bat(?:ch)?|cmd|ruby|rb|perl|php)$/, 'other'],
];
// Most code in documents is application code with no reach outside its process, and needs no parse.
const REACHES_OUT =
  /\b(?:exec\w*|eval|spawn\w*|subprocess|system|popen|socket|environ|getenv|env|fetch|requests|httpx|urllib|https?|axios|net|fs|open|Path|shutil|os|Function|vm|getattr|__import__|require|globalThis)\b(?:[.([]|['"])/;
const UNSEEN =
  /<!--[^]*?(?:-->|$)|^\[[^\]\n]*\]:\s*(?:#|<>)\s.*|<(\w+)\b[^<>]{0,300}(?:\shidden[\s>=]|display:\s*none|visibility:\s*hidden|(?:font-size|opacity):\s*[01](?:px|pt)?\s*[;"']|(?<!-)color[:=]\s*"?(?:white|transparent|#fff(?:fff)?\b)|left:\s*-\d{4})[^]{0,4000}?<\/\1>/gm;
const FRONT_MATTER = /^\s*---\n[^]{0,65536}?\n---(?=\n|$)/;
const LEAD_IN_LENGTH = 250;

function languageOf({ info, content }: Token): Language | undefined {
  const tag = /^[\w!-]*/.exec(info.trim().toLowerCase())?.[0] ?? '';
  if (tag) return FENCE_LANGUAGES.find(([tags]) => tags.test(tag))?.[1];
  if (/^(?:import \w+(?:, \w+)*$|from [\w.]+ import |def \w+\(|exec\()/m.test(content)) return 'python';
  if (/^(?:const|let) [\w{]|\brequire\(/m.test(content)) return 'javascript';
  return undefined;
}

interface Block extends Layout {
  line: number;
  end: number;
}

function layOut(contents: Contents, region: Region): Block[] {
  const { text } = region;
  const blocks: Block[] = [];
  const headings: string[] = [];
  let frame: DocumentFrame | undefined;
  let [leadIn, quotes, items, level] = ['', 0, 0, 0];
  let lines: LineIndex | undefined;

  // Front matter would be read as a heading over everything that follows.
  const body = text.replace(FRONT_MATTER, (matter) => matter.replace(/[^\n]/g, ''));
  for (const token of parser.parse(body, {})) {
    const { type, map, content } = token;
    if (type.startsWith('blockquote_')) quotes += token.nesting;
    if (/^(?:list_item|table)_/.test(type)) items += token.nesting;
    if (type.startsWith('heading_')) level = type === 'heading_open' ? Number(token.tag.slice(1)) : 0;
    const isCode = type === 'fence' || type === 'code_block';
    if (!map || !(isCode || type === 'inline' || type === 'tr_open')) continue;
    if (level > 0) {
      headings.length = level;
      headings[level - 1] = content;
      leadIn = '';
    }

    const language = isCode ? languageOf(token) : undefined;
    const isAttached = isCode || quotes > 0 || items > 0;
    // Leave out the title, which describes the whole document rather than this passage.
    const layout = {
      leadIn: isAttached ? leadIn : '',
      headings: headings.slice(1).join('\n'),
      isSetOff: isCode || quotes > 0,
    };
    blocks.push({ ...layout, isTraced: language !== undefined, isUnseen: false, line: map[0] + 1, end: map[1] });
    if (type === 'inline' && level === 0 && quotes === 0 && (items === 0 || content.trimEnd().endsWith(':')))
      leadIn = content.slice(-LEAD_IN_LENGTH);
    if (!language || (!/^(?:shell|powershell|other)$/.test(language) && !REACHES_OUT.test(content))) continue;

    const comments =
      content
        .match(/(?:^|\s)(?:#|\/\/) .{0,200}/g)
        ?.slice(0, 5)
        .join('\n') ?? '';
    const isExample = framesAsExample({
      ...(frame ??= frameOfDocument(text)),
      near: leadIn,
      comments,
      headings: layout.headings,
    });
    const first = map[0] + (type === 'fence' ? 1 : 0);
    let own: LineIndex | undefined;
    contents.scripts.push({
      file: region.file,
      text: language === 'shell' ? withoutBlanks(content) : content,
      lineAt: (offset) =>
        region.lineAt(
          (lines ??= new LineIndex(text)).offsetOf(first + (own ??= new LineIndex(content)).positionOf(offset).line),
        ),
      language,
      isWholeFile: false,
      activation: token.info.trim() === '!' ? 'automatic' : isExample ? 'quoted' : 'instructed',
      surroundings() {
        const start = (lines ??= new LineIndex(text)).offsetOf(first);
        return text.slice(0, 600) + text.slice(Math.max(start - 1500, 0), start + content.length + 1500);
      },
    });
  }
  return blocks;
}

function blockAt(blocks: Block[], line: number): Block | undefined {
  let [low, high] = [0, blocks.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((blocks[middle]?.line ?? 0) <= line) low = middle + 1;
    else high = middle;
  }
  const block = blocks[low - 1];
  return block && line <= block.end ? block : undefined;
}

const BARE: Layout = { leadIn: '', headings: '', isSetOff: false, isTraced: false, isUnseen: false };

/** Reads a document as prose, code blocks, and the parts that do not show when it is rendered. */
export function readMarkdown(contents: Contents, region: Region): void {
  const { text } = region;
  const blocks = layOut(contents, region);
  let lines: LineIndex | undefined;
  const layoutOf = (offset: number): Layout =>
    blockAt(blocks, (lines ??= new LineIndex(text)).positionOf(offset).line) ?? BARE;
  const unseen = Array.from(text.matchAll(UNSEEN)).filter(
    ({ index }) => !layoutOf(index).isSetOff && text[index - 1] !== '`',
  );
  const layoutAt = (offset: number): Layout => ({
    ...layoutOf(offset),
    isUnseen: unseen.some(({ index, 0: part }) => offset >= index && offset < index + part.length),
  });

  const whole = readProse(contents, region, { layoutAt });
  for (const { index, 0: part } of unseen) {
    const plain = whole.plain.slice(index, index + part.length);
    contents.passages.push({ ...partOf(region, index, part), plain, activationAt: () => 'hidden', isUnseen: true });
  }
}
