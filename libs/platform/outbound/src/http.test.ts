import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { isWebPage, retryAfterMs } from './http.js';

it('reads Retry-After alike as seconds and as a date, and never waits less than no time', () => {
  vi.setSystemTime(1_800_000_000_000);
  onTestFinished(() => void vi.useRealTimers());
  const read = (value: string) => retryAfterMs({ headers: new Headers({ 'retry-after': value }) });
  fc.assert(
    fc.property(fc.integer({ min: -9999, max: 9999 }), (seconds) => {
      expect(read(new Date(Date.now() + seconds * 1000).toUTCString())).toBe(read(String(Math.max(seconds, 0))));
    }),
    { seed: 11 },
  );
  expect([read('2'), read('soon')]).toEqual([2000, undefined]);
});

it('tells a web page from other text behind any number of comments', () => {
  const comments = '\uFEFF' + '<!-- A line. -->\n'.repeat(100);
  expect(['<html>', '# Title'].map((rest) => isWebPage(Buffer.from(comments + rest)))).toEqual([true, false]);
});
