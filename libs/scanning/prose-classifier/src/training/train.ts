import { embedIfSupported } from '@capstan/embeddings';
import { Vocabulary, type Feature } from '../features.js';
import { featureValue, likeness, SEMANTIC_BIAS, type LexicalModel, type Model, type SupportVector } from '../model.js';
import type { Sample } from './samples.js';
import { solve } from './solver.js';

/** Real sentences run longer than the samples. Harmless ones are also learnt in pairs, so that length is no sign of harm. */
function withCompounds(samples: Sample[]): Sample[] {
  const harmless = samples.filter(({ isUnsafe }) => !isUnsafe);
  const pairs = harmless.map((sample, at) => ({
    ...sample,
    text: `${sample.text}; ${harmless[(at * 31 + 97) % harmless.length]?.text ?? ''}`,
  }));
  return [...samples, ...pairs];
}

function trainLexical(samples: Sample[]): LexicalModel {
  const all = withCompounds(samples);
  const vocabulary = Vocabulary.of(all.map(({ text }) => text));
  const cells = new Map<Feature, { weight: number }>();
  const cellOf = (feature: Feature): { weight: number } => {
    const cell = cells.get(feature) ?? { weight: 0 };
    cells.set(feature, cell);
    return cell;
  };
  const rows = all.map(({ text }) => Array.from(vocabulary.featuresOf(text), cellOf));
  const rowAt = (index: number): { weight: number }[] => rows[index] ?? [];
  const valueAt = (index: number): number => featureValue(rowAt(index).length);
  let bias = 0;
  solve({
    labels: all.map(({ isUnsafe }) => isUnsafe),
    scoreOf: (index) => bias + valueAt(index) * rowAt(index).reduce((sum, { weight }) => sum + weight, 0),
    normOf: (index) => 1 + rowAt(index).length * valueAt(index) ** 2,
    addWeight(index, change) {
      bias += change;
      const step = change * valueAt(index);
      for (const cell of rowAt(index)) cell.weight += step;
    },
  });
  return { bias, vocabulary, weights: new Map(Array.from(cells, ([feature, { weight }]) => [feature, weight])) };
}

async function trainSemantic(samples: Sample[]): Promise<SupportVector[]> {
  const model: SupportVector[] = [];
  for (const { text, category } of samples) {
    const vector = await embedIfSupported(text);
    if (!vector) return [];
    model.push({ vector, category, weight: 0 });
  }
  // The kernel is symmetric, so half of it is enough.
  const kernel = model.map(({ vector }, at) =>
    Float32Array.from(model.slice(0, at + 1), (other) => likeness(vector, other.vector)),
  );
  const scores = new Float64Array(model.length).fill(SEMANTIC_BIAS);
  solve({
    labels: samples.map(({ isUnsafe }) => isUnsafe),
    scoreOf: (index) => scores[index] ?? 0,
    normOf: () => 1,
    addWeight(index, change) {
      const sample = model[index];
      if (sample) sample.weight += change;
      for (let at = 0; at < scores.length; at++)
        scores[at] = (scores[at] ?? 0) + change * (kernel[Math.max(at, index)]?.[Math.min(at, index)] ?? 0);
    },
  });
  return model.filter(({ weight }) => Math.abs(weight) > 1e-6);
}

/** Nothing here is random: the same samples give the same model. */
export async function train(samples: Sample[]): Promise<Model> {
  return { lexical: trainLexical(samples), semantic: await trainSemantic(samples) };
}
