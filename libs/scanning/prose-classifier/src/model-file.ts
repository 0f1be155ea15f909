import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { packagePath } from '@capstan/locations';
import type { Model } from './model.js';

interface StoredModel {
  bias: number;
  weights: [string, number][];
  /** Each vector is its bytes in base64, which is smaller and quicker to read than its numbers. */
  semantic: { vector: string; weight: number; category: string }[];
}

const modelFile = (): string => packagePath('dist/assets/prose-classifier/model.json');

export function writeModel({ lexical, semantic }: Model): void {
  const stored: StoredModel = {
    bias: lexical.bias,
    weights: [...lexical.weights].filter(([, weight]) => weight !== 0),
    semantic: semantic.map((sample) => ({ ...sample, vector: Buffer.from(sample.vector.buffer).toString('base64') })),
  };
  mkdirSync(dirname(modelFile()), { recursive: true });
  writeFileSync(modelFile(), JSON.stringify(stored));
}

export function readModel(): Model {
  const { bias, weights, semantic } = JSON.parse(readFileSync(modelFile(), 'utf8')) as StoredModel;
  return {
    lexical: { bias, weights: new Map(weights) },
    semantic: semantic.map((sample) => ({
      ...sample,
      vector: new Float32Array(new Uint8Array(Buffer.from(sample.vector, 'base64')).buffer),
    })),
  };
}
