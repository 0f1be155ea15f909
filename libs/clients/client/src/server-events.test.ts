import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { serverEventsIn } from './server-events.js';

it('reads each whole event, whatever the line ends, spacing and other fields', async () => {
  const line = fc.stringMatching(/^[a{][a: }]{0,8}$/);
  const event = fc.record({
    id: fc.nat().map(String),
    lines: fc.array(line, { maxLength: 3 }),
    other: fc.constantFrom(':', ': data: no', 'retry: 250', 'event: message', 'identity: 1'),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.array(event),
      fc.constantFrom(':', ': '),
      fc.constantFrom('', '\r'),
      async (all, colon, end) => {
        const sent = all.flatMap(({ id, lines, other }) => [
          `id${colon}${id}`,
          other,
          ...lines.map((text) => `data${colon}${text}`),
          '',
        ]);
        const stream = Readable.from([...sent, 'id: 0', 'data: cut off'].map((text) => text + end));
        expect(await Readable.from(serverEventsIn(stream)).toArray()).toEqual(
          all.map(({ id, lines }) => ({ id, data: lines.join('\n') })),
        );
      },
    ),
    { seed: 1, numRuns: 200 },
  );
});
