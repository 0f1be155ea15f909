import type { Passage } from '../subject/regions.js';
import { mayInstall } from './commands.js';
import { serverEntriesIn } from './server-entries.js';

const CODE_SPAN = /(?<!`)`([^`\n]{1,1000})`(?!`)/g;
const WARNING =
  /\b(?:never|avoid|beware|instead of|rather than|malware|malicious|compromised|typosquat\w*)\b|(?:\bnot|n['’]t)\W+(?:run|use|install|execute)\b/i;

function sentenceAround(text: string, start: number, end: number): string {
  const boundary = /[.!?]\s|\n\s*[\n|*#-]/;
  const before = text
    .slice(Math.max(start - 200, 0), start)
    .split(boundary)
    .at(-1);
  return [before, text.slice(end, end + 200).split(boundary)[0]].join(' ');
}

/** The words of a simple command, up to a redirection, a comment or a `<placeholder>`. */
export function wordsOf(command: string): string[] {
  const words = command.match(/(?:"[^"]*"|'[^']*'|[^\s"'])+/g) ?? [];
  const end = words.findIndex((word) => /^(?:#|\d?[<>])/.test(word));
  return words
    .slice(words[0] === 'sudo' ? 1 : 0, end === -1 ? undefined : end)
    .map((word) => word.replace(/["']/g, ''));
}

/** Commands in a text that are not followed as scripts: those in a sentence's code spans, and MCP servers' entries. */
export function* commandsIn({
  text,
  activationAt,
}: Passage): Generator<{ offset: number; words: string[]; isWarnedOf?: boolean; mayBeNamesake?: boolean }> {
  const counts = ({ index, 0: whole }: RegExpExecArray): boolean =>
    activationAt(index, index + whole.length) !== 'quoted';
  for (const { end, ...entry } of serverEntriesIn(text, mayInstall))
    if (activationAt(entry.offset, end) !== 'quoted') yield entry;
  for (const match of text.matchAll(CODE_SPAN)) {
    const span = match[1] ?? '';
    // Judging whether a span is quoted is slow, and most name no package.
    if (
      !/\b(?:install|i|add|run|pull|dlx|create|exec|npx|pnpx|bunx|uvx|dnx|go get|inject|init|binstall|x) /.test(span) ||
      !counts(match)
    )
      continue;
    const isWarnedOf = WARNING.test(sentenceAround(text, match.index, match.index + match[0].length));
    for (const command of span.split(/&&|\|\|?|; /)) yield { offset: match.index, words: wordsOf(command), isWarnedOf };
  }
}
