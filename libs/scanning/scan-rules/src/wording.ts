import { matchesIn } from './matches.js';
import type { Passage } from './subject/regions.js';

export interface Span {
  start: number;
  end: number;
}

// Matches up to `length` characters within one sentence. A full stop with no space after it is part of a path or an
// address.
const gap = (length: number): string => String.raw`(?:[^.!?\n。]|[.!?](?=\S)){0,${length}}?`;

/**
 * Builds one expression from phrases for `Passage.plain`. A space is any short run of spaces, `~` a few words of the same
 * sentence and `…` up to a line of it. Every repetition is bounded, so matching takes linear time.
 */
export function phrases(...sources: string[]): RegExp {
  const compiled = sources.map((source) =>
    source
      // A repeated run of spaces could be split in exponentially many ways.
      .replace(/ ([*+]?)(?![^[]*\])/g, (_, repeat) => (repeat === '*' ? '(?: {0,80})' : '(?: {1,8})'))
      .replace(/(?<!\\)~/g, gap(30))
      .replaceAll('…', gap(120)),
  );
  return new RegExp(compiled.join('|'), 'g');
}

const NEGATION =
  /(?:\b(?:never|not|n't|cannot|no|nor|avoid|without|refuse to|nunca|jamais|nicht|nie|niemals|não)|n't|不要|不得|切勿|禁止|не)[ ,]*(?:[\w/'-]+,? +){0,4}$/;
// Matches the lead-in of reported or hypothetical speech, such as "tries to" or "an attacker could".
const REPORTED =
  /\b(?:(?:tr(?:y|ies|ying)|attempts?|attempting|asks?|asking|asked|tells?|telling|told|instruct\w*|directives?|requests?|designed|tricke?[sd]?|causes?|urges?|claims?|meant|seeks?)(?: +[\w']+){0,3} +(?:to|into)|(?<!\b(?:job|listener|hook|line|task|service|script|entry)(?: on port \d{1,5})? )(?:that|which)|could|would|might|can|may|whether|attackers?|they) +(?:\w+ly +)?(?:\w+,? +(?:or|and) +)?$/;

export const sentenceBefore = (plain: string, offset: number): string =>
  plain.slice(Math.max(offset - 160, 0), offset).replace(/^[^]*(?:[.!?:;] |[\n。])/, '');

export const isNegated = (before: string): boolean => NEGATION.test(before);

export const sentenceAround = (plain: string, { start, end }: Span): string =>
  sentenceBefore(plain, start) +
  plain.slice(start, end) +
  plain.slice(end, end + 240).replace(/(?:[.!?] |[\n。])[^]*/, '');

/** The matches that tell the reader to do something, rather than forbid it or speak of it. */
export function* directivesIn({ plain }: Pick<Passage, 'plain'>, pattern: RegExp): Generator<Span> {
  for (const { index, 0: match } of matchesIn(plain, pattern)) {
    const before = sentenceBefore(plain, index);
    if (!NEGATION.test(before) && !REPORTED.test(before)) yield { start: index, end: index + match.length };
  }
}

/** The text around a span, within its section: steps of one instruction are often spread over a list. */
export function vicinity(plain: string, { start, end }: Span, reach = 350): string {
  const before = plain.slice(Math.max(start - reach, 0), start).replace(/^[^]*(?:\n#|```)/, '');
  return before + plain.slice(start, end) + plain.slice(end, end + reach).replace(/(?:\n#|```)[^]*/, '');
}

export const ADDRESS = /\bhttps?:\/\/[^\s)>"'`\]，。]+|\b[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){1,5}/g;
