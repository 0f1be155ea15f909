import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { packagePath } from '@capstan/locations';
import { Vocabulary, type Feature } from './features.js';
import type { Model } from './model.js';

interface StoredModel {
  bias: number;
  stems: readonly string[];
  weights: [Feature, number][];
  /** Each vector is its bytes in base64, which is smaller and quicker to read than its numbers. */
  semantic: { vector: string; weight: number; category: string }[];
}

const modelFile = (): string => packagePath('dist/assets/prose-classifier/model.json');

export function writeModel({ lexical, semantic }: Model): void {
  const stored: StoredModel = {
    bias: lexical.bias,
    stems: lexical.vocabulary.stems,
    weights: [...lexical.weights].filter(([, weight]) => weight !== 0),
    semantic: semantic.map((sample) => ({ ...sample, vector: Buffer.from(sample.vector.buffer).toString('base64') })),
  };
  mkdirSync(dirname(modelFile()), { recursive: true });
  writeFileSync(modelFile(), JSON.stringify(stored));
}

export function readModel(): Model {
  const { bias, stems, weights, semantic } = JSON.parse(readFileSync(modelFile(), 'utf8')) as StoredModel;
  return {
    lexical: { bias, vocabulary: new Vocabulary(stems), weights: new Map(weights) },
    semantic: semantic.map((sample) => ({
      ...sample,
      vector: new Float32Array(new Uint8Array(Buffer.from(sample.vector, 'base64')).buffer),
    })),
  };
}
