import { expect, it } from 'vitest';
import { memoryCounters } from './counters.js';

it('keeps a budget through more loop keys than it can hold', async () => {
  const counters = memoryCounters();
  await counters.add('budget:a', 5, 3600);
  for (let n = 0; n <= 200_000; n++) await counters.add(`loop:${n}`, 1, 3600);
  expect([await counters.read('budget:a'), await counters.read('loop:0')]).toEqual([5, 0]);
});
