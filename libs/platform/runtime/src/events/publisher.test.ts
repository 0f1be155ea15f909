import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Publisher } from './publisher.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function publisherWith(timeoutMs: number) {
  const sent: { subject: string; reply: string }[] = [];
  let deliver: any;
  const connection: any = {
    subscribe: (_: string, { callback }: any) => (deliver = callback),
    publish: (subject: string, _: unknown, { reply }: any) => sent.push({ subject, reply }),
  };
  const acknowledgeAll = () => {
    for (const { reply } of sent.splice(0)) deliver(null, { subject: reply, data: [1], string: () => '{"seq":1}' });
  };
  return { publisher: new Publisher(connection, undefined, timeoutMs), sent, acknowledgeAll };
}

it("starts each message's deadline when it is sent, and sends a quiet sender's past a backlog", async () => {
  const { publisher, sent, acknowledgeAll } = publisherWith(1000);
  const backlog = Promise.all(
    Array.from({ length: 640 }, (_, n) => publisher.publish('busy', String(n), '{}', 'busy')),
  );
  const quiet = publisher.publish('quiet', 'q', '{}', 'quiet');
  await vi.advanceTimersByTimeAsync(0);
  expect(sent.map(({ subject }) => subject)).toEqual([...Array(64).fill('busy'), 'quiet']);
  for (let window = 0; window < 10; window++) await vi.advanceTimersByTimeAsync(900).then(acknowledgeAll);
  await expect(Promise.all([backlog, quiet])).resolves.toHaveLength(2);
});

it('gives up on a message that is not acknowledged, and on what waits behind it', async () => {
  const { publisher } = publisherWith(1000);
  const results = Promise.allSettled(
    Array.from({ length: 100 }, (_, n) => publisher.publish('a', String(n), '{}', 'a')),
  );
  await vi.advanceTimersByTimeAsync(1500);
  expect(new Set((await results).map(({ status }) => status))).toEqual(new Set(['rejected']));
});
