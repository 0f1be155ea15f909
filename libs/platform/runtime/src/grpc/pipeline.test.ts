import { CapstanError } from '@capstan/errors';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createLogger } from '../log.js';
import { answerEach, Pipeline } from './pipeline.js';

const rpcs = { observe: vi.fn() };
const log = { method: '/Test/Each', log: createLogger('silent'), metrics: { rpcs: rpcs as any } };

it('answers each call by itself, whatever the others do', async () => {
  let release!: (text: string) => void;
  const handle = (word: string) => {
    if (word === 'slow') return new Promise<string>((resolve) => (release = resolve));
    if (word === 'bad') throw new CapstanError('invalid_request', 'Bad.');
    if (word === 'bug') throw new Error('secret');
    return Promise.resolve(word.toUpperCase());
  };
  const pipeline = new Pipeline<string, string>((questions) => answerEach(questions, handle, log), 1000);
  const slow = pipeline.call('slow');
  await expect(pipeline.call('bad')).rejects.toMatchObject({ code: 'invalid_request', message: 'Bad.' });
  await expect(pipeline.call('bug')).rejects.toMatchObject({
    code: 'internal',
    message: expect.not.stringContaining('secret'),
  });
  expect(await pipeline.call('quick')).toBe('QUICK');
  release('at last');
  expect(await slow).toBe('at last');
  expect(rpcs.observe.mock.calls.map(([{ code }]) => code)).toEqual(['invalid_request', 'internal', 'ok', 'ok']);
});

it('moves on to a new stream, and still hears what the old one owes', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  let streams = 0;
  const pipeline = new Pipeline<{ ms: number }, number>((questions) => {
    const stream = ++streams;
    return answerEach(questions, ({ ms }) => new Promise((resolve) => setTimeout(resolve, ms, stream)), log);
  }, 5000);
  const calls = [pipeline.call({ ms: 2000 }), pipeline.call({ ms: 1 })];
  await vi.advanceTimersByTimeAsync(1000);
  calls.push(pipeline.call({ ms: 1 }));
  await vi.advanceTimersByTimeAsync(5000);
  expect(await Promise.all(calls)).toEqual([1, 1, 2]);
});

it('fails what waits on a broken stream, and opens another', async () => {
  const cause = new CapstanError('unavailable', 'Gone.');
  const broken = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(cause) }) };
  let streams = 0;
  const pipeline = new Pipeline<string, string>(
    (questions) => (++streams === 1 ? broken : answerEach(questions, (word) => Promise.resolve(word), log)),
    1000,
  );
  expect(await Promise.allSettled([pipeline.call('a'), pipeline.call('b')])).toMatchObject([
    { reason: cause },
    { reason: cause },
  ]);
  expect(await pipeline.call('c')).toBe('c');
});
