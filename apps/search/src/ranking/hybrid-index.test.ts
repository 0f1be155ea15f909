import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HybridIndex } from './hybrid-index.js';
import { mix, scaledTo } from './vectors.js';

const entry = (name: string, description: string) => ({
  kind: 'skill',
  name,
  ref: name,
  description,
  source: 's',
  derivedFrom: [],
  tags: [],
});

function indexOf(documents: Record<string, [description: string, vector?: ArrayLike<number>]>) {
  const index = new HybridIndex();
  for (const [name, [description, vector]] of Object.entries(documents))
    index.embed(index.put(name, entry(name, description)), vector ? [Float32Array.from(vector)] : []);
  const search = (text: string, vector?: ArrayLike<number>, accepts?: () => boolean) =>
    index
      .search({ text, vector: vector && Float32Array.from(vector), accepts, limit: 10 })
      .map(({ document }) => document.name);
  return { index, search };
}

it('matches keywords across case, word forms and identifier styles', () => {
  const { search } = indexOf({
    listPullRequests: ['Works with GitHub.'],
    cafe_menu: ['Prints the café menus.'],
    翻訳: ['文書を翻訳します'],
  });
  expect(['listing pull request', 'github', 'MENU', 'cafe', '文書', 'the'].map((query) => search(query))).toEqual([
    ['listPullRequests'],
    ['listPullRequests'],
    ['cafe_menu'],
    ['cafe_menu'],
    ['翻訳'],
    [],
  ]);
});

it('weighs meaning above keywords, lets keywords break a tie, and puts an exact name first', () => {
  const { search } = indexOf({
    near: ['Something.', [1, 0]],
    'near-too': ['Bakes bread.', [1, 0]],
    far: ['Bread, bread.', [0, 1]],
  });
  expect(search('bread', [1, 0])).toEqual(['near-too', 'near', 'far']);
  expect(search('far', [1, 0])[0]).toBe('far');
  expect(search('far', [1, 0], () => false)).toEqual([]);
});

it('forgets what was replaced or removed', () => {
  const { index, search } = indexOf({ a: ['Old words.', [1, 0]], b: ['Old words.'] });
  expect(index.put('a', entry('a', 'Fresh.')).vector).toBeUndefined();
  index.remove('b');
  expect([search('old'), search('fresh')]).toEqual([[], ['a']]);
});

it('moves a document towards the queries that it answered, and back', () => {
  const { index, search } = indexOf({ one: ['', [1, 0, 0]], two: ['', [0, 0.8, 0.6]] });
  for (let n = 0; n < 4; n++) index.learn('one', Float32Array.of(0, 0, 1));
  expect(search('x', [0, 0, 1])[0]).toBe('one');
  index.forget();
  expect(search('x', [0, 0, 1])[0]).toBe('two');
});

it('finds the nearest among more than it compares in full', () => {
  const random = fc.sample(fc.noBias(fc.integer({ min: -1000, max: 1000 })), { seed: 3, numRuns: 100_000 });
  const vectors = Array.from({ length: 12_000 }, (_, at) =>
    scaledTo(Float32Array.from(random.slice(at * 8, at * 8 + 64)), 1),
  );
  const { search } = indexOf(Object.fromEntries(vectors.map((vector, at) => [`d${at}`, ['', vector]])));
  for (let at = 0; at < 12_000; at += 499)
    expect(search('x', mix(vectors[at]!, 1, vectors[at + 1]!, 0.5))[0]).toBe(`d${at}`);
});
