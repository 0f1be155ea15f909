import { CapstanError } from '@capstan/errors';
import { policy } from '@capstan/policy-service';
import { defineService, jobWorker, startHost, type JobAttempt, type JobQueue } from '@capstan/runtime';
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startStack, testLog, type Stack } from '../support/stack.js';

describe.each(['PostgreSQL', 'Redis'])('queues on %s', (backend) => {
  const seen: string[] = [];
  const count = (word: string) => seen.filter((entry) => entry === word).length;
  let ticks = 0;
  let queue: JobQueue<string>;
  let slowQueue: JobQueue<string>;
  let stack: Stack;

  function handle(word: string, { isLast }: JobAttempt) {
    seen.push(word, ...(isLast ? [`last ${word}`] : []));
    if (word === 'broken') return Promise.reject(new Error('a bug'));
    return word === 'outage' && count(word) < 5
      ? Promise.reject(new CapstanError('unavailable', 'down'))
      : Promise.resolve();
  }
  const tick = () => Promise.resolve(void ticks++);

  beforeAll(async () => {
    const service = defineService('sync', (context) => {
      queue = context.queue('words');
      slowQueue = context.queue('slow');
      const workers = [jobWorker(queue, { concurrency: 2, handle })];
      return Promise.resolve({
        workers,
        schedules: [{ name: 'tick', everyMs: 300, tick, lateSeconds: () => Promise.resolve(0), graceSeconds: 1 }],
      });
    });
    stack = await startStack({ services: [policy, service], withRedis: backend === 'Redis' });
  });
  afterAll(() => stack.stop());

  it('retries a failure a few times, and an outage until it ends', async () => {
    await queue.add(['broken', 'outage'].map((word) => ({ id: word, data: word })));
    await expect.poll(() => count('outage')).toBe(5);
    await expect.poll(() => count('last broken')).toBe(1);
    expect(count('broken')).toBe(3);
  });

  it('holds one job for an id, and hands it on when its worker stops', async () => {
    const startWorker = (work: (word: string, attempt: JobAttempt) => Promise<void>) => {
      const service = defineService('sync', (context) =>
        Promise.resolve({ workers: [jobWorker(context.queue<string>('slow'), { concurrency: 2, handle: work })] }),
      );
      return startHost({ services: [policy, service], settings: stack.settings, log: testLog() });
    };
    await slowQueue.add([{ id: 'one', data: 'first' }]);
    await slowQueue.add([{ id: 'one', data: 'second' }]);

    const stopped = await startWorker(async (word, { signal }) => {
      seen.push(`began ${word}`);
      await once(signal, 'abort');
      signal.throwIfAborted();
    });
    await expect.poll(() => seen).toContain('began first');
    await stopped.stop();

    const successor = await startWorker((word) => Promise.resolve(void seen.push(`finished ${word}`)));
    onTestFinished(() => successor.stop());
    await expect.poll(() => seen).toContain('finished first');
    expect(seen.filter((entry) => entry.includes('second'))).toEqual([]);
  });

  it('keeps a schedule running, even after its store is emptied', async () => {
    await expect.poll(() => ticks).toBeGreaterThan(2);
    if (stack.settings.redisUrl) {
      const redis = new Redis(stack.settings.redisUrl);
      await redis.flushall();
      redis.disconnect();
    }
    const before = ticks;
    await expect.poll(() => ticks).toBeGreaterThan(before + 3);
    await queue.add([{ id: 'later', data: 'later' }]);
    await expect.poll(() => count('later')).toBe(1);
  });
});
