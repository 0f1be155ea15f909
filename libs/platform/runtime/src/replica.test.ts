import { afterEach, expect, it, vi } from 'vitest';
import { Replica } from './replica.js';

afterEach(() => vi.useRealTimers());

it('catches up once after a pause, and refuses without waiting while its owner is away', async () => {
  const load = vi.fn(() => Promise.resolve(Date.now()));
  const replica = new Replica('The owner', 5, load);
  await replica.refresh();
  expect(replica.catchUp()).toBeUndefined();

  vi.setSystemTime(Date.now() + 6000);
  expect(() => replica.checkCurrent()).toThrow('cannot tell');
  await Promise.all([replica.catchUp(), replica.catchUp()]);
  expect(load).toHaveBeenCalledTimes(2);
  expect(() => replica.checkCurrent()).not.toThrow();

  vi.setSystemTime(Date.now() + 6000);
  load.mockRejectedValueOnce(new Error('away'));
  await replica.catchUp();
  expect(replica.catchUp()).toBeUndefined();
  expect(() => replica.checkCurrent()).toThrow('The owner is out of reach');
  await replica.refresh();
  expect(() => replica.checkCurrent()).not.toThrow();
});
