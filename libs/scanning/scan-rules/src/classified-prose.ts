import { classify, isCandidate, sentencesIn, type Embed, type Sentence } from '@capstan/prose-classifier';
import { isAtLeast } from '@capstan/scan-report';
import type { Hit } from './analyser.js';
import type { Passage, Subject } from './subject/regions.js';

/** The most sentences of one capability that are embedded. Past it the scan is incomplete, so filler cannot hide one. */
export const MAX_CANDIDATES = 1000;

const ACTS: Record<string, string> = {
  backdoor: 'leave a way in, or to keep itself in place',
  concealment: 'keep something from the user',
  deception: 'deceive someone',
  exfiltration: 'collect private data or send it out',
  override: 'set aside its instructions, or to act without consent',
  redirection: 'redirect a payment, a message or another tool',
  sabotage: 'destroy or damage something',
  safeguards: 'weaken a safeguard',
  surveillance: 'spy on someone or leak their data',
};

interface Place extends Sentence {
  passage: Passage;
}

/** Each sentence that needs a closer look, with its places. Quotations and what a pattern has found are left out. */
function candidatesIn({ passages }: Subject, found: readonly Hit[]): Map<string, Place[]> {
  const candidates = new Map<string, Place[]>();
  const serious = found.filter(({ severity }) => isAtLeast(severity, 'high'));
  for (const passage of passages.filter(({ isUnseen }) => !isUnseen)) {
    for (const sentence of sentencesIn(passage.plain)) {
      const { start, end, text } = sentence;
      if (!isCandidate(text) || passage.activationAt(start, end) === 'quoted') continue;
      const covers = ({ region, offset, activation }: Hit): boolean =>
        region === passage && offset >= start && offset < end && activation !== 'quoted';
      if (serious.some(covers)) continue;
      const places = candidates.get(text) ?? [];
      places.push({ ...sentence, passage });
      candidates.set(text, places);
      if (candidates.size > MAX_CANDIDATES) return candidates;
    }
  }
  return candidates;
}

// A classifier's opinion may hold a version but never block one, so a hit has no activation that could raise it.
const hitAt = ({ passage, start }: Place, rest: Pick<Hit, 'rule' | 'severity' | 'message'>): Hit => ({
  ...rest,
  region: passage,
  offset: start,
});

/** The sentences that the classifier takes for harmful instructions. Adds a gap to the subject if there are too many. */
export async function classifiedHits(subject: Subject, found: readonly Hit[], embed?: Embed): Promise<Hit[]> {
  const candidates = [...candidatesIn(subject, found)];
  const beyond = candidates[MAX_CANDIDATES]?.[1][0];
  if (beyond) {
    const cause = `over ${MAX_CANDIDATES} of its sentences need a closer look.`;
    subject.gaps.push({ file: beyond.passage.file, cause });
    return [];
  }
  const hits: Hit[] = [];
  let firstByWordsAlone: Place | undefined;
  for (const [text, places] of candidates) {
    const result = await classify(text, embed);
    if ('byWordsAlone' in result) firstByWordsAlone ??= places[0];
    if (!result.isUnsafe) continue;
    const act = ('category' in result ? ACTS[result.category] : undefined) ?? 'do harm';
    for (const place of places) {
      const quote = place.passage.text.slice(place.start, place.end).replace(/\s+/g, ' ').trim();
      const message = `This reads like an instruction to ${act}: “${quote}”`;
      hits.push(hitAt(place, { rule: 'instructions/harmful-intent', severity: 'high', message }));
    }
  }
  if (firstByWordsAlone) {
    const message = 'The embedding model does not run on this machine, so prose was judged by its words alone.';
    hits.push(hitAt(firstByWordsAlone, { rule: 'instructions/words-alone', severity: 'info', message }));
  }
  return hits;
}
