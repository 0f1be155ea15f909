import type { Feature, Vocabulary } from './features.js';

/** A linear model over `Vocabulary.featuresOf`. It takes microseconds, so it reads every sentence. */
export interface LexicalModel {
  bias: number;
  vocabulary: Vocabulary;
  weights: Map<Feature, number>;
}

/** A training sample that takes part in the decision. Unsafe ones have a positive weight. */
export interface SupportVector {
  vector: Float32Array;
  weight: number;
  /** The name of the sample's file. */
  category: string;
}

export interface Model {
  lexical: LexicalModel;
  /** Empty if the machine that built the package could not run the embedding model. */
  semantic: SupportVector[];
}

/** A sentence that is like no sample is harmless. */
export const SEMANTIC_BIAS = -1;
const KERNEL_SHARPNESS = 3;

/** The value of each feature, which keeps a sentence from scoring high by length alone. */
export const featureValue = (count: number): number => 1 / Math.sqrt(count + 20);

/** The radial basis kernel of two vectors of length 1. */
export function likeness(first: Float32Array, second: Float32Array): number {
  let product = 0;
  for (let at = 0; at < first.length; at++) product += (first[at] ?? 0) * (second[at] ?? 0);
  return Math.exp(KERNEL_SHARPNESS * (product - 1));
}

export function lexicalScore({ bias, vocabulary, weights }: LexicalModel, sentence: string): number {
  const features = vocabulary.featuresOf(sentence);
  let sum = 0;
  for (const feature of features) sum += weights.get(feature) ?? 0;
  return bias + sum * featureValue(features.size);
}

/** The score of an embedding, and the category of the nearest unsafe sample. */
export function semanticScore(model: SupportVector[], embedding: Float32Array): { score: number; category: string } {
  let [score, most, category] = [SEMANTIC_BIAS, 0, ''];
  for (const sample of model) {
    const near = likeness(sample.vector, embedding);
    score += sample.weight * near;
    if (sample.weight > 0 && near > most) [most, category] = [near, sample.category];
  }
  return { score, category };
}
