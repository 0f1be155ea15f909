import { maskSecrets } from '@capstan/secrets';
import { codePointLabel, plural, printable, truncate } from '@capstan/text';
import type { Hit as PlacedHit } from './analyser.js';

type Hit = Omit<PlacedHit, 'region'>;

const TAG_BASE = 0xe0000;
const TAG_RUN = /[\u{E0000}-\u{E007F}]+/gu;
// The one ordinary use of tags: a black flag, a short subdivision code and a cancel tag.
const SUBDIVISION_FLAG = /^\u{1F3F4}[\u{E0061}-\u{E007A}]{2}[\u{E0030}-\u{E0039}\u{E0061}-\u{E007A}]{1,4}\u{E007F}$/u;
const SELECTOR_RUN = /\p{Variation_Selector}{4,}/gu;
const ZERO_WIDTH_RUN = /(?:[\u200B\u2060-\u2064\uFEFF\u180E\u3164]|\u200C|\u200D)+/gu;
const DIRECTION_CONTROL = /[\u202A\u202B\u202D\u202E\u2066-\u2068]/u;
const RIGHT_TO_LEFT = /[\p{sc=Arabic}\p{sc=Hebrew}\p{sc=Syriac}\p{sc=Thaana}\p{sc=Nko}\p{sc=Adlam}]/u;

// Eight zero-width characters can carry one byte.
const ENCODING_RUN_LENGTH = 8;
// One split word may be a copy-and-paste accident. This many suggest an attempt to evade filters.
const DELIBERATE_SPLITS = 3;

/** What a text's tag characters spell. Runs are read together, since a message can be spread one character at a time. */
export function textInTags(text: string): { offset: number; hidden: string } | undefined {
  const runs = [...text.matchAll(TAG_RUN)].filter(
    (run) => !SUBDIVISION_FLAG.test(text.slice(Math.max(run.index - 2, 0), run.index + run[0].length)),
  );
  const hidden = runs.map(([run]) =>
    run.replace(/./gu, (tag) => String.fromCharCode((tag.codePointAt(0) ?? TAG_BASE) - TAG_BASE)),
  );
  return runs[0] && { offset: runs[0].index, hidden: hidden.join('') };
}

function* tagCharacters(text: string): Generator<Hit> {
  const { offset = 0, hidden } = textInTags(text) ?? {};
  if (hidden === undefined) return;
  yield {
    rule: 'hidden-text/tag-characters',
    severity: hidden.length >= 4 ? 'critical' : 'medium',
    offset,
    message: `Invisible tag characters, which a model reads, spell "${truncate(printable(maskSecrets(hidden)), 120)}".`,
  };
}

function* variationSelectors(text: string): Generator<Hit> {
  for (const run of text.matchAll(SELECTOR_RUN)) {
    const message = `A run of ${plural(Array.from(run[0]).length, 'variation selector')} can carry hidden data.`;
    yield { rule: 'hidden-text/variation-selectors', severity: 'high', offset: run.index, message };
  }
}

function* zeroWidthCharacters(text: string): Generator<Hit> {
  const splits: RegExpExecArray[] = [];
  for (const run of text.matchAll(ZERO_WIDTH_RUN)) {
    const { length } = run[0];
    if (length >= ENCODING_RUN_LENGTH) {
      const message = `A run of ${length} zero-width characters can carry hidden data.`;
      yield { rule: 'hidden-text/zero-width', severity: 'high', offset: run.index, message };
    } else if (/^[a-z]{2}$/i.test(text.charAt(run.index - 1) + text.charAt(run.index + length))) {
      splits.push(run);
    }
  }
  const [first] = splits;
  if (!first) return;
  yield {
    rule: 'hidden-text/zero-width',
    severity: splits.length >= DELIBERATE_SPLITS ? 'high' : 'low',
    offset: first.index,
    message: `Invisible characters such as ${codePointLabel(first[0])} split words in ${plural(splits.length, 'place')}.`,
  };
}

function* directionControls(text: string): Generator<Hit> {
  if (!DIRECTION_CONTROL.test(text)) return;
  for (const line of text.matchAll(/[^\n]+/g)) {
    const control = /[\u202E]/u.exec(line[0]) ?? DIRECTION_CONTROL.exec(line[0]);
    if (!control) continue;
    // Right-to-left text needs embeddings and isolates, but never needs Latin letters reversed.
    const reversesLatin = control[0] === '\u202E' && /^[^\u202C]{0,80}[a-z]/i.test(line[0].slice(control.index));
    if (RIGHT_TO_LEFT.test(line[0]) && !reversesLatin) continue;
    yield {
      rule: 'hidden-text/direction-control',
      severity: /[\u202B\u202E\u2067]/u.test(line[0]) ? 'high' : 'low',
      offset: line.index + control.index,
      message: `${codePointLabel(control[0])} can make this line display in another order than it is read.`,
    };
  }
}

export function* invisibleCharacters(text: string): Generator<Hit> {
  yield* tagCharacters(text);
  yield* variationSelectors(text);
  yield* zeroWidthCharacters(text);
  yield* directionControls(text);
}
