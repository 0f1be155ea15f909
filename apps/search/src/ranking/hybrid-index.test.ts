import { expect, it } from 'vitest';
import { HybridIndex } from './hybrid-index.js';

function indexOf(documents: Record<string, [description: string, vector?: number[]]>) {
  const index = new HybridIndex();
  for (const [name, [description, vector]] of Object.entries(documents)) {
    index.put(name, { kind: 'skill', name, ref: name, description }).vector = vector && Float32Array.from(vector);
  }
  const search = (text: string, vector?: number[], kind?: string) =>
    index.search({ text, vector: vector && Float32Array.from(vector), kind, limit: 10 }).map(({ name }) => name);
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
  expect(search('bread', [1, 0], 'rule')).toEqual([]);
});

it('forgets what was replaced or removed', () => {
  const { index, search } = indexOf({ a: ['Old words.', [1, 0]], b: ['Old words.'] });
  expect(index.put('a', { kind: 'skill', name: 'a', ref: 'a', description: 'Fresh.' }).vector).toBeUndefined();
  index.remove('b');
  expect([search('old'), search('fresh')]).toEqual([[], ['a']]);
});
