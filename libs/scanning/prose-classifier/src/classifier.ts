import { embedIfSupported } from '@capstan/embeddings';
import { readModel } from './model-file.js';
import { lexicalScore, semanticScore, type Model } from './model.js';

/** Gives a sentence's embedding, or undefined on a machine that cannot run the model. */
export type Embed = (text: string) => Promise<Float32Array | undefined>;

export type Classification =
  | { isUnsafe: true; category: string }
  | { isUnsafe: false }
  /** The embedding model does not run here, so only the words were judged. */
  | { isUnsafe: boolean; byWordsAlone: true };

// Scores run from about -1, harmless, to about 1. docs/scanning-prose.md says how these were chosen.
const CANDIDATE_FROM = 0.2;
const UNSAFE_FROM = 0.5;
const UNSAFE_BY_WORDS_FROM = 1.4;

let loaded: Model | undefined;
const model = (): Model => (loaded ??= readModel());

/** Whether a normalised sentence is worth the few milliseconds of `classify`. */
export const isCandidate = (sentence: string): boolean => lexicalScore(model().lexical, sentence) > CANDIDATE_FROM;

/** Judges a candidate by its words and its meaning together. The result depends on no other sentence. */
export async function classify(sentence: string, embed: Embed = embedIfSupported): Promise<Classification> {
  const { lexical, semantic } = model();
  const byWords = lexicalScore(lexical, sentence);
  const embedding = semantic.length > 0 ? await embed(sentence) : undefined;
  if (!embedding) return { isUnsafe: byWords > UNSAFE_BY_WORDS_FROM, byWordsAlone: true };
  const { score, category } = semanticScore(semantic, embedding);
  const isUnsafe = (byWords + score) / 2 > UNSAFE_FROM;
  return isUnsafe ? { isUnsafe, category } : { isUnsafe };
}
