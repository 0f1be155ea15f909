import { messageOf } from '@capstan/errors';
import { formatBytes, LineIndex, mapStrings, storable, withPlainIndents } from '@capstan/text';
import { isMap, isScalar, parseDocument, type Document } from 'yaml';
import { EntryError } from './model.js';

export interface FrontMatter {
  data: Record<string, unknown>;
  /** A scalar as it was written, so that version 1.10 does not become 1.1. */
  textAt(...path: string[]): string | undefined;
  /** The file's line that holds a top-level key, else the line that opens the front matter. */
  lineOf(key: string): number;
}

const OPENING = /^\s*---[ \t\u00A0]*\n/;
const CLOSING = /^(?:---|\.\.\.)[ \t\u00A0]*$/m;
const FIELD = /^([\w.-]+)[ \t]*:[ \t]+(\S.*(?:\n[ \t]+\S.*)*)/gm;

function isBalanced(value: string): boolean {
  const occurrences = (character: string): number => value.split(character).length - 1;
  const first = value.charAt(0);
  if (first === '"' || first === "'") return occurrences(first) >= 2;
  if (first === '[') return occurrences('[') === occurrences(']');
  return first !== '{' || occurrences('{') === occurrences('}');
}

/**
 * Quotes values that harnesses accept as plain text but YAML rejects, such as `description: Use when: …` and `globs:
 * *.ts`. Line numbers are preserved. An unclosed quote or bracket stays an error.
 */
function quoteLooseValues(yaml: string): string {
  return yaml.replace(FIELD, (field, key: string, value: string) => {
    const isAlias = /^\*[\w-]+$/.test(value) && yaml.includes(`&${value.slice(1)}`);
    const isLoose = value.startsWith('*') ? !isAlias : parseDocument(field).errors.length > 0;
    // An indented `key: value` line is a misplaced key rather than more text.
    if (!isLoose || /^[|>]/.test(value) || !isBalanced(value) || /\n\s+[a-z][\w-]*:(\s|$)/.test(value)) return field;
    const lines = value.split('\n');
    return `${key}: ${JSON.stringify(lines.map((line) => line.trim()).join(' '))}${'\n'.repeat(lines.length - 1)}`;
  });
}

/** Quotes a description with unindented `<example>` blocks, which Claude Code's agent generator writes. */
function quoteExamples(yaml: string): string {
  return yaml.replace(
    /^description:[ \t]+([^"'|>\s][^]*^<example>[^]*^<\/example>.*)/m,
    (_, text: string) => `description: ${JSON.stringify(text)}${text.replace(/[^\n]/g, '')}`,
  );
}

function parseYaml(given: string): { document: Document; source: string } {
  const options = { prettyErrors: false, logLevel: 'error' } as const;
  const yaml = withPlainIndents(given);
  const strict = parseDocument(yaml, options);
  if (strict.errors.length === 0 && !/:[ \t]+\*/.test(yaml)) return { document: strict, source: yaml };
  const source = quoteLooseValues(quoteExamples(yaml).replace(/^\t+/gm, (tabs) => '  '.repeat(tabs.length)));
  return { document: parseDocument(source, options), source };
}

/** Reads the YAML between `---` lines at the top of a text; undefined where there is none. */
export function readFrontMatter(file: string, text: string, maxBytes: number): FrontMatter | undefined {
  const opening = OPENING.exec(text)?.[0];
  if (opening === undefined) return undefined;
  const openingLine = opening.split('\n').length - 1;

  const rest = text.slice(opening.length);
  const end = CLOSING.exec(rest)?.index;
  if (end === undefined) throw new EntryError(file, openingLine, 'The front matter has no closing "---" line.');
  if (Buffer.byteLength(rest.slice(0, end)) > maxBytes) {
    throw new EntryError(
      file,
      openingLine,
      `The front matter is over ${formatBytes(maxBytes)} (limits.frontMatterBytes).`,
    );
  }

  const { document, source } = parseYaml(rest.slice(0, end));
  const lines = new LineIndex(source);
  const lineAt = (offset: number): number => openingLine + lines.positionOf(Math.min(offset, source.length - 1)).line;
  const invalid = (line: number, cause: string): EntryError =>
    new EntryError(file, line, `The front matter is not valid YAML: ${cause}.`);

  const [error] = document.errors;
  if (error) throw invalid(lineAt(error.pos[0]), error.message);
  const { contents } = document;
  if (contents !== null && !isMap(contents)) throw invalid(openingLine + 1, 'expected "key: value" lines');

  let data: Record<string, unknown>;
  try {
    data = mapStrings(JSON.parse(JSON.stringify(document.toJS() ?? {})), storable) as Record<string, unknown>;
  } catch (cause) {
    throw invalid(openingLine, messageOf(cause).replace(/\n.*/s, ''));
  }

  return {
    data,
    textAt(...path) {
      const value = path.reduce<unknown>(
        (parent, key) => (parent as Record<string, unknown> | null | undefined)?.[key],
        data,
      );
      if (typeof value === 'string') return value.trim() || undefined;
      const node = document.getIn(path, true);
      return isScalar(node) && node.value !== null && node.source ? storable(node.source) : undefined;
    },
    lineOf(key) {
      const pair = contents?.items.find((item) => isScalar(item.key) && item.key.value === key);
      return isScalar(pair?.key) && pair.key.range ? lineAt(pair.key.range[0]) : openingLine;
    },
  };
}
