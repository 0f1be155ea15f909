import { expect, it } from 'vitest';
import { timeSlices } from './time-slices.js';

it('takes turns among workspaces, and among the callers of each', async () => {
  const order: string[] = [];
  const step = (workspace: string, subject: string) =>
    timeSlices.run({ workspace, subject }, () => order.push(subject));
  await Promise.all([step('w', 'a'), step('w', 'a'), step('w', 'a'), step('w', 'b'), step('v', 'c'), step('v', 'c')]);
  expect(order.join('')).toBe('acbcaa');
});

it('lets the event loop turn during long work, and keeps the results in order', async () => {
  const items = Array.from({ length: 20 }, (_, n) => n);
  const mapping = timeSlices.map({ workspace: 'w', subject: 'a' }, items, (n) => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    return n % 2 === 0 ? n : Promise.resolve(n);
  });
  const turn = () => new Promise((resolve) => setImmediate(resolve, 'turned'));
  expect(await Promise.race([mapping, turn().then(turn)])).toBe('turned');
  expect(await mapping).toEqual(items);
});
