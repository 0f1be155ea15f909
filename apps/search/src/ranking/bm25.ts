const K1 = 1.2;
const B = 0.75;

/** Okapi BM25 over numbered documents that come and go. */
export class Bm25 {
  private readonly postings = new Map<string, Map<number, number>>();
  private readonly terms = new Map<number, string[]>();
  private readonly lengths: number[] = [];
  private totalLength = 0;

  add(slot: number, terms: string[]): void {
    this.terms.set(slot, terms);
    this.lengths[slot] = terms.length;
    this.totalLength += terms.length;
    for (const term of terms) {
      const posting = this.postings.get(term) ?? new Map<number, number>();
      this.postings.set(term, posting.set(slot, (posting.get(slot) ?? 0) + 1));
    }
  }

  remove(slot: number): void {
    const terms = this.terms.get(slot) ?? [];
    this.terms.delete(slot);
    this.totalLength -= terms.length;
    for (const term of terms) {
      const posting = this.postings.get(term);
      posting?.delete(slot);
      if (posting?.size === 0) this.postings.delete(term);
    }
  }

  rarityOf(term: string): number {
    const holders = this.postings.get(term)?.size ?? 0;
    return Math.log(1 + (this.terms.size - holders + 0.5) / (holders + 0.5));
  }

  /** Scores every document, by slot. One with none of the terms scores zero. */
  score(query: Iterable<string>): Float32Array {
    const { lengths } = this;
    const scores = new Float32Array(lengths.length);
    const perTerm = (K1 * B * this.terms.size) / this.totalLength;
    for (const term of query) {
      const weight = this.rarityOf(term) * (K1 + 1);
      this.postings.get(term)?.forEach((frequency, slot) => {
        scores[slot] =
          (scores[slot] ?? 0) + (weight * frequency) / (frequency + K1 * (1 - B) + perTerm * (lengths[slot] ?? 0));
      });
    }
    return scores;
  }
}
