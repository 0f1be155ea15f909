const K1 = 1.2;
const B = 0.75;

/** Okapi BM25 over documents that come and go. */
export class Bm25<Document> {
  private readonly postings = new Map<string, Map<Document, number>>();
  private readonly terms = new Map<Document, string[]>();
  private totalLength = 0;

  add(document: Document, terms: string[]): void {
    this.terms.set(document, terms);
    this.totalLength += terms.length;
    for (const term of terms) {
      const posting = this.postings.get(term) ?? new Map<Document, number>();
      this.postings.set(term, posting.set(document, (posting.get(document) ?? 0) + 1));
    }
  }

  remove(document: Document): void {
    const terms = this.terms.get(document) ?? [];
    this.terms.delete(document);
    this.totalLength -= terms.length;
    for (const term of terms) {
      const posting = this.postings.get(term);
      posting?.delete(document);
      if (posting?.size === 0) this.postings.delete(term);
    }
  }

  /** A score for each document that has one of the terms. */
  score(query: readonly string[]): Map<Document, number> {
    const scores = new Map<Document, number>();
    const count = this.terms.size;
    const meanLength = this.totalLength / count;
    for (const term of new Set(query)) {
      const posting = this.postings.get(term) ?? new Map<Document, number>();
      const rarity = Math.log(1 + (count - posting.size + 0.5) / (posting.size + 0.5));
      for (const [document, frequency] of posting) {
        const length = this.terms.get(document)?.length ?? 0;
        const weight = (frequency * (K1 + 1)) / (frequency + K1 * (1 - B + (B * length) / meanLength));
        scores.set(document, (scores.get(document) ?? 0) + rarity * weight);
      }
    }
    return scores;
  }
}
