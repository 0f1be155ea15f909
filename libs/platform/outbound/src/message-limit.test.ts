import { hasCode } from '@capstan/errors';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { limitMessages } from './message-limit.js';

const LIMIT = 40;

it('passes an event stream of small events and stops at a large one, wherever small chunks cut it', async () => {
  const sizes = fc.array(fc.oneof({ weight: 9, arbitrary: fc.nat(20) }, fc.constant(LIMIT + 20)), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(sizes, fc.constantFrom('\n', '\r\n'), fc.integer({ min: 1, max: 9 }), async (sizes, eol, step) => {
      const text = sizes.map((size) => `:${'a'.repeat(size)}${eol}${eol}`).join('');
      const chunks = text.match(new RegExp(`[^]{1,${step}}`, 'g'))!.map((chunk) => Buffer.from(chunk));
      const outcome = await new Response(ReadableStream.from(chunks).pipeThrough(limitMessages(LIMIT, true)))
        .text()
        .catch((error: unknown) => hasCode(error, 'limit_exceeded') && 'stopped');
      expect(outcome).toBe(sizes.some((size) => size > LIMIT) ? 'stopped' : text);
    }),
    { seed: 1, numRuns: 150 },
  );
});
