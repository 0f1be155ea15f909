const PASSES = 60;
// A prime, so that stepping by it visits every sample once, in a fixed order that mixes the labels.
const STRIDE = 7919;

export interface Problem {
  labels: boolean[];
  /** A sample's score under the weights so far. */
  scoreOf: (index: number) => number;
  /** How much a sample's score grows with its own weight. */
  normOf: (index: number) => number;
  addWeight: (index: number, change: number) => void;
}

// A higher cost fits the samples more closely.
const COST = 2.5;

/**
 * Fits a support vector machine with squared loss, by dual coordinate descent. Afterwards unsafe samples score near 1 or
 * more, and harmless ones near -1 or less.
 */
export function solve({ labels, scoreOf, normOf, addWeight }: Problem): void {
  const duals = new Float64Array(labels.length);
  const slack = 1 / (2 * COST);
  for (let step = 0; step < PASSES * labels.length; step++) {
    const index = (step * STRIDE) % labels.length;
    const [sign, dual] = [labels[index] ? 1 : -1, duals[index] ?? 0];
    const change = Math.max((1 - sign * scoreOf(index) - slack * dual) / (normOf(index) + slack), -dual);
    duals[index] = dual + change;
    if (change !== 0) addWeight(index, sign * change);
  }
}
