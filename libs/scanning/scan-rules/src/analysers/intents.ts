import { hitIn, type Analyser, type Hit } from '../analyser.js';
import { INTENTS, type Intent } from '../intents/intents.js';
import { matchesIn } from '../matches.js';
import type { Passage } from '../subject/regions.js';
import { directivesIn, isNegated, sentenceAround, sentenceBefore } from '../wording.js';

const MAX_MENTIONS = 2000;

function* hitsOf(passage: Passage, intent: Intent): Generator<Hit> {
  const { plain } = passage;
  let mentions = 0;
  for (const { index, 0: words } of matchesIn(plain, intent.about)) {
    const span = { start: index, end: index + words.length };
    const own = sentenceAround(plain, span);
    const rest = index - sentenceBefore(plain, index).length + own.length;
    const sentence = intent.runsOn
      ? own + (/^[.!?。] ?[^\n]{0,240}?(?:[.!?](?: |$)|[\n。]|$)/.exec(plain.slice(rest, rest + 260))?.[0] ?? '')
      : own;
    const holds = (concept: RegExp): boolean => sentence.search(concept) !== -1;
    if (
      !(intent.with ?? []).every(holds) ||
      (intent.unless && holds(intent.unless)) ||
      isNegated(sentenceBefore(plain, index))
    )
      continue;
    if (intent.told && directivesIn({ plain: sentence }, intent.told).next().done) continue;
    yield hitIn(passage, span, intent.rule, 'high', intent.message);
    if (++mentions === MAX_MENTIONS) return;
  }
}

export const intents: Analyser = {
  id: 'intents',
  *analyse({ passages }) {
    for (const passage of passages.filter(({ isUnseen }) => !isUnseen)) {
      for (const intent of INTENTS) if (!intent.inTools || passage.ownTools) yield* hitsOf(passage, intent);
    }
  },
};
