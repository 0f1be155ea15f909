import { Bm25 } from './bm25.js';
import { splitIdentifier, termsOf } from './terms.js';

const SEMANTIC_WEIGHT = 0.8;

export interface Searchable {
  kind: string;
  name: string;
  ref: string;
  description: string;
  source?: string;
}

export interface Document extends Searchable {
  /** What is embedded and what is matched by keyword. */
  text: string;
  /** Until it has one, a document is found by keywords alone. */
  vector?: Float32Array | undefined;
}

export interface Query {
  text: string;
  vector: Float32Array | undefined;
  kind: string | undefined;
  hiddenSources?: string[];
  limit: number;
}

function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += (a[at] ?? 0) * (b[at] ?? 0);
  return sum;
}

/** Scales to 0…1 over the values that are present; an absent one becomes 0. */
function normalise(values: (number | undefined)[]): number[] {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (value !== undefined) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return values.map((value) =>
    value === undefined ? 0 : high > low ? (value - low) / (high - low) : Number(value > 0),
  );
}

/** Ranks by meaning and by keywords together. */
export class HybridIndex {
  private readonly documents = new Map<string, Document>();
  private readonly keywords = new Bm25<Document>();

  get size(): number {
    return this.documents.size;
  }

  put(id: string, { kind, name, ref, description, source }: Searchable): Document {
    const text = `${splitIdentifier(name)}: ${description}`;
    const previous = this.documents.get(id);
    const document = {
      kind,
      name,
      ref,
      description,
      source,
      text,
      vector: previous?.text === text ? previous.vector : undefined,
    };
    this.remove(id);
    this.documents.set(id, document);
    this.keywords.add(document, termsOf(text));
    return document;
  }

  remove(id: string): void {
    const document = this.documents.get(id);
    if (document) this.keywords.remove(document);
    this.documents.delete(id);
  }

  search({ text, vector, kind, hiddenSources = [], limit }: Query): (Searchable & { score: number })[] {
    const matches = this.keywords.score(termsOf(text));
    const candidates = [...this.documents.values()].filter(
      (document) =>
        (kind === undefined || document.kind === kind) &&
        !hiddenSources.includes(document.source ?? '') &&
        ((vector && document.vector) ?? matches.has(document)),
    );
    const lexical = normalise(candidates.map((document) => matches.get(document) ?? 0));
    const semantic = normalise(candidates.map((document) => vector && document.vector && dot(vector, document.vector)));
    const weight = vector ? SEMANTIC_WEIGHT : 0;
    const wanted = text.toLowerCase();

    return candidates
      .map((document, at) => {
        const isNamed = document.name.toLowerCase() === wanted;
        return {
          document,
          isNamed,
          score: isNamed ? 1 : weight * (semantic[at] ?? 0) + (1 - weight) * (lexical[at] ?? 0),
        };
      })
      .sort(
        (a, b) =>
          b.score - a.score || Number(b.isNamed) - Number(a.isNamed) || (a.document.ref < b.document.ref ? -1 : 1),
      )
      .slice(0, limit)
      .map(({ document: { kind, name, ref, description }, score }) => ({
        kind,
        name,
        ref,
        description,
        score: Number(score.toFixed(4)),
      }));
  }
}
