import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BackupReader, END_OF_ROWS } from './format.js';

const row = fc
  .string({ unit: fc.constantFrom('a', '\\\\', '.', '\t', 'é', '\\n'), maxLength: 4 })
  .map((text) => `${text}\n`);
const tables = fc.array(
  fc.array(row, { maxLength: 3 }).map((rows) => rows.join('')),
  { maxLength: 4 },
);
const bytesOf = (all: string[]) =>
  Buffer.from(`${all.map((rows) => `{"table":"t","columns":[]}\n${rows}${END_OF_ROWS}`).join('')}{"end":true}\n`);

async function read(bytes: Buffer, size: number) {
  const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
  const [reader, found] = [new BackupReader(Readable.from(chunks)), [] as string[]];
  while ('table' in (await reader.section())) found.push((await buffer(Readable.from(reader.rows()))).toString());
  return found;
}

it('gives back every table however the bytes arrive, and refuses whatever is cut short', async () => {
  await fc.assert(
    fc.asyncProperty(tables, fc.integer({ min: 1, max: 40 }), fc.nat(), async (all, size, cut) => {
      const bytes = bytesOf(all);
      expect(await read(bytes, size)).toEqual(all);
      await expect(read(bytes.subarray(0, cut % bytes.length), size)).rejects.toThrow('cut short');
    }),
    { seed: 11 },
  );
});

it('refuses changed line ends, which would run two tables together', async () => {
  const mixed = bytesOf(['a\n', 'b\n']).toString().replace(END_OF_ROWS, '\\.\r\n');
  await expect(read(Buffer.from(mixed), 8)).rejects.toThrow('line ends');
});
