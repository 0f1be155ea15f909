import { Bm25 } from './bm25.js';
import { queryTermsOf, splitIdentifier, termsOf } from './terms.js';
import { dot, lengthOf, mix, scaledTo, Sketches } from './vectors.js';

const WEIGHTS = { keywords: 0.25, nameCovered: 0.06, nameVector: 0.2, feedback: 0.5 };
// Up to this many candidates are all compared by full vector. Beyond it, only the nearest by sketch and the best by
// keywords are.
const COMPARED = 4000;

export interface Searchable {
  kind: string;
  name: string;
  ref: string;
  description: string;
  source: string;
  derivedFrom: readonly string[];
  tags: readonly string[];
  /** For a tool, its server's name. */
  server?: string;
}

export interface Document extends Searchable {
  readonly id: string;
  readonly slot: number;
  /** What is embedded: the whole, and for a tool its name alone. */
  readonly texts: string[];
  readonly nameTerms: string[];
  /** The embedding of its texts. Until it has one, a document is found by keywords alone. */
  meaning?: Float32Array | undefined;
  /** The vector used for ranking: `meaning`, moved towards the queries that feedback says it answered. */
  vector?: Float32Array | undefined;
}

export interface Query {
  text: string;
  vector: Float32Array | undefined;
  accepts?: ((document: Document) => boolean) | undefined;
  limit: number;
}

export interface Hit {
  document: Document;
  score: number;
}

/** The positions of about `count` of the lowest values, found by counting rather than sorting. */
function lowest(values: Uint16Array, count: number): number[] {
  const tally = new Uint32Array(4097);
  for (const value of values) tally[Math.min(value, 4096)] = (tally[Math.min(value, 4096)] ?? 0) + 1;
  let [bound, below] = [0, 0];
  while (bound < 4096 && below + (tally[bound] ?? 0) < count) below += tally[bound++] ?? 0;
  const positions: number[] = [];
  for (let [at, ties] = [0, count - below]; at < values.length; at++)
    if ((values[at] ?? 0) < bound || (values[at] === bound && ties-- > 0)) positions.push(at);
  return positions;
}

/** Ranks by meaning and by keywords together. */
export class HybridIndex {
  private readonly byId = new Map<string, Document>();
  private readonly byName = new Map<string, Set<Document>>();
  private readonly slots: (Document | undefined)[] = [];
  /** By slot. A search that reads these, and not each document, stays in the processor's cache. */
  private readonly hasVector: boolean[] = [];
  private readonly freeSlots: number[] = [];
  private readonly keywords = new Bm25();
  /** By document id, the sum of the vectors of the queries that it has answered. Kept when a document is removed. */
  private readonly feedback = new Map<string, Float32Array>();
  private sketches: Sketches | undefined;
  private embedded = 0;
  private sketchedAt = 0;

  get size(): number {
    return this.byId.size;
  }

  get unembedded(): number {
    return this.size - this.embedded;
  }

  get(id: string): Document | undefined {
    return this.byId.get(id);
  }

  documents(): Iterable<Document> {
    return this.byId.values();
  }

  put(id: string, given: Searchable): Document {
    const { kind, name, ref, description, source, derivedFrom, tags, server } = given;
    const words = splitIdentifier(name);
    const texts =
      server === undefined
        ? [`${words}: ${description}`]
        : [`${splitIdentifier(server)} ${words}: ${description}`, words.trim() || name];
    const previous = this.byId.get(id);
    this.remove(id);
    const slot = this.freeSlots.pop() ?? this.slots.length;
    const nameTerms = [...new Set(termsOf(name))];
    const document = {
      kind,
      name,
      ref,
      description,
      source,
      derivedFrom,
      tags,
      id,
      slot,
      texts,
      nameTerms,
      meaning: undefined,
      vector: undefined,
    };
    this.byId.set(id, (this.slots[slot] = document));
    this.byName.set(name.toLowerCase(), (this.byName.get(name.toLowerCase()) ?? new Set<Document>()).add(document));
    this.hasVector[slot] = false;
    this.keywords.add(slot, termsOf(texts[0] ?? ''));
    if (previous?.meaning && previous.texts[0] === texts[0]) this.place(document, previous.meaning);
    return document;
  }

  remove(id: string): void {
    const document = this.byId.get(id);
    if (!document) return;
    if (document.meaning) this.embedded--;
    this.keywords.remove(document.slot);
    this.byName.get(document.name.toLowerCase())?.delete(document);
    this.slots[document.slot] = undefined;
    this.hasVector[document.slot] = false;
    this.freeSlots.push(document.slot);
    this.byId.delete(id);
  }

  /** Takes the vectors of a document's texts, unless it has been replaced meanwhile. */
  embed(document: Document, [whole, name]: Float32Array[]): void {
    if (whole && this.slots[document.slot] === document)
      this.place(document, name ? mix(whole, 1 - WEIGHTS.nameVector, name, WEIGHTS.nameVector) : whole);
  }

  learn(id: string, query: Float32Array): void {
    const earlier = this.feedback.get(id);
    this.feedback.set(id, earlier ? mix(earlier, 1, query, 1) : query);
    this.replace(id);
  }

  forget(): void {
    const ids = [...this.feedback.keys()];
    this.feedback.clear();
    for (const id of ids) this.replace(id);
  }

  search({ text, vector, accepts, limit }: Query): Hit[] {
    const terms = queryTermsOf(text);
    const matches = this.keywords.score(terms);
    const named = [...(this.byName.get(text.toLowerCase()) ?? [])].filter((document) => accepts?.(document) ?? true);
    const { slots, bestMatch } = this.eligible(matches, vector !== undefined, accepts);
    const candidates = this.shortlist(slots, vector, matches, bestMatch).flatMap((slot) => this.slots[slot] ?? []);
    const nearness = candidates.map((document) => vector && document.vector && dot(vector, document.vector));
    let [low, high] = [Infinity, -Infinity];
    for (const value of nearness) if (value !== undefined) [low, high] = [Math.min(low, value), Math.max(high, value)];

    const hits = candidates.map((document, at): Hit => {
      const [near, lexical] = [nearness[at], (matches[document.slot] ?? 0) / (bestMatch || 1)];
      const semantic = near === undefined ? lexical : high > low ? (near - low) / (high - low) : Number(near > 0);
      const covered = lexical > 0 ? this.coverageOf(document, terms) : 0;
      return {
        document,
        score:
          (semantic * (1 - WEIGHTS.keywords) + lexical * WEIGHTS.keywords + covered * WEIGHTS.nameCovered) /
          (1 + WEIGHTS.nameCovered),
      };
    });
    const floor =
      hits.length > limit
        ? (Float64Array.from(hits, ({ score }) => score)
            .sort()
            .at(-limit) ?? 0)
        : 0;
    const byScore = (a: Hit, b: Hit): number => b.score - a.score || (a.document.id < b.document.id ? -1 : 1);
    const exact = new Set(named);
    return [
      ...named.map((document) => ({ document, score: 1 })).sort(byScore),
      ...hits.filter(({ document, score }) => score >= floor && !exact.has(document)).sort(byScore),
    ].slice(0, limit);
  }

  private eligible(
    matches: Float32Array,
    byMeaning: boolean,
    accepts: Query['accepts'],
  ): { slots: Int32Array; bestMatch: number } {
    const slots = new Int32Array(this.slots.length);
    let [count, bestMatch] = [0, 0];
    for (let slot = 0; slot < slots.length; slot++) {
      const match = matches[slot] ?? 0;
      if (match === 0 && !(byMeaning && this.hasVector[slot])) continue;
      const document = accepts && this.slots[slot];
      if (document && !accepts(document)) continue;
      slots[count++] = slot;
      if (match > bestMatch) bestMatch = match;
    }
    return { slots: slots.subarray(0, count), bestMatch };
  }

  /** The share of a document's name terms that the query contains, with rare words counting more. */
  private coverageOf({ nameTerms }: Document, terms: Set<string>): number {
    let [said, all] = [0, 0];
    for (const term of nameTerms.some((each) => terms.has(each)) ? nameTerms : []) {
      const rarity = this.keywords.rarityOf(term);
      all += rarity;
      if (terms.has(term)) said += rarity;
    }
    return said / (all || 1);
  }

  private shortlist(
    slots: Int32Array,
    vector: Float32Array | undefined,
    matches: Float32Array,
    bestMatch: number,
  ): number[] {
    if (slots.length <= COMPARED) return Array.from(slots);
    const shortfalls = new Uint16Array(slots.length);
    for (let at = 0; at < slots.length; at++)
      shortfalls[at] = 4000 * (1 - (matches[slots[at] ?? 0] ?? 0) / (bestMatch || 1));
    const distances = vector && this.sketches?.distances(vector, slots);
    // The farthest candidate is included too, since scores are scaled between the nearest and the farthest.
    const near = distances
      ? [...lowest(distances, COMPARED / 2), distances.indexOf(distances.reduce((a, b) => Math.max(a, b)))]
      : [];
    return [...new Set([...near, ...lowest(shortfalls, COMPARED / 8)])].map((at) => slots[at] ?? 0);
  }

  private replace(id: string): void {
    const document = this.byId.get(id);
    if (document?.meaning) this.place(document, document.meaning);
  }

  private place(document: Document, meaning: Float32Array): void {
    if (!document.meaning) this.embedded++;
    const learned = this.feedback.get(document.id);
    document.meaning = meaning;
    this.hasVector[document.slot] = true;
    document.vector = learned ? scaledTo(mix(meaning, 1, learned, WEIGHTS.feedback), lengthOf(meaning)) : meaning;
    if (this.embedded >= Math.max(this.sketchedAt * 4, COMPARED / 4)) this.sketchAll(meaning.length);
    else this.sketches?.set(document.slot, document.vector);
  }

  private sketchAll(dimensions: number): void {
    const documents = [...this.byId.values()].flatMap(({ slot, vector }) => (vector ? [{ slot, vector }] : []));
    const centre = new Float32Array(dimensions);
    for (const { vector } of documents)
      for (let at = 0; at < dimensions; at++) centre[at] = (centre[at] ?? 0) + (vector[at] ?? 0) / documents.length;
    this.sketches = new Sketches(centre);
    for (const { slot, vector } of documents) this.sketches.set(slot, vector);
    this.sketchedAt = documents.length;
  }
}
