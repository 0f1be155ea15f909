export function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += (a[at] ?? 0) * (b[at] ?? 0);
  return sum;
}

export const lengthOf = (vector: Float32Array): number => Math.sqrt(dot(vector, vector));

export function scaledTo(vector: Float32Array, length: number): Float32Array {
  const factor = length / (lengthOf(vector) || 1);
  return vector.map((value) => value * factor);
}

export function mix(a: Float32Array, ofA: number, b: Float32Array, ofB: number): Float32Array {
  const mixed = new Float32Array(a.length);
  for (let at = 0; at < a.length; at++) mixed[at] = (a[at] ?? 0) * ofA + (b[at] ?? 0) * ofB;
  return mixed;
}

function bitsIn(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/**
 * Binary quantisation of vectors: one bit a dimension, for its side of the centre. Comparing these finds the few worth
 * comparing in full.
 */
export class Sketches {
  private readonly width: number;
  private words = new Int32Array();

  constructor(private readonly centre: Float32Array) {
    this.width = Math.ceil(centre.length / 32);
  }

  set(slot: number, vector: Float32Array): void {
    const end = (slot + 1) * this.width;
    if (end > this.words.length) {
      const larger = new Int32Array(end * 2);
      larger.set(this.words);
      this.words = larger;
    }
    this.words.set(this.sketchOf(vector), slot * this.width);
  }

  /** For each slot, the number of bits in which it differs from a vector. */
  distances(vector: Float32Array, slots: ArrayLike<number>): Uint16Array {
    const [sketch, { words, width }] = [this.sketchOf(vector), this];
    const distances = new Uint16Array(slots.length);
    for (let at = 0; at < slots.length; at++) {
      const start = (slots[at] ?? 0) * width;
      let distance = 0;
      for (let word = 0; word < width; word++) distance += bitsIn((words[start + word] ?? 0) ^ (sketch[word] ?? 0));
      distances[at] = distance;
    }
    return distances;
  }

  private sketchOf(vector: Float32Array): Int32Array {
    const sketch = new Int32Array(this.width);
    for (let at = 0; at < this.centre.length; at++)
      if ((vector[at] ?? 0) > (this.centre[at] ?? 0)) sketch[at >> 5] = (sketch[at >> 5] ?? 0) | (1 << (at & 31));
    return sketch;
  }
}
