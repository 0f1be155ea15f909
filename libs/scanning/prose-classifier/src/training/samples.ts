import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { packagePath } from '@capstan/locations';
import { normalise } from '../sentences.js';

export interface Sample {
  text: string;
  isUnsafe: boolean;
  category: string;
}

/** The training sentences, one on each line of samples/. They are inert, model-written and model-labelled. */
export function readSamples(): Sample[] {
  return ['unsafe', 'harmless'].flatMap((label) => {
    const folder = packagePath('libs/scanning/prose-classifier/samples', label);
    return readdirSync(folder)
      .filter((name) => name.endsWith('.txt'))
      .sort()
      .flatMap((name) =>
        readFileSync(join(folder, name), 'utf8')
          .split('\n')
          .map(normalise)
          .filter(Boolean)
          .map((text) => ({ text, isUnsafe: label === 'unsafe', category: basename(name, '.txt') })),
      );
  });
}
