import { CapstanError } from '@capstan/errors';
import { z } from 'zod';

// A backup is lines of JSON: the header, then each schema and its tables, then the end. After a table's line come its
// rows in the text format of PostgreSQL's COPY, up to a line that holds `\.`.

export const FORMAT_VERSION = 1;
export const END_OF_ROWS = '\\.\n';
const MAX_LINE_BYTES = 1 << 20;

export const Header = z.object({
  format: z.literal('capstan-backup'),
  version: z.int(),
  capstan: z.string(),
  createdAt: z.string(),
  /** The contents of key files, by their names. */
  keys: z.record(z.string(), z.string()),
});
export type Header = z.output<typeof Header>;

export const Section = z.union([
  z.object({
    schema: z.string(),
    migrations: z.array(z.object({ name: z.string(), checksum: z.string() })),
    sequences: z.record(z.string(), z.string()),
  }),
  z.object({ table: z.string(), columns: z.array(z.string()) }),
  z.object({ end: z.literal(true) }),
]);
export type Section = z.output<typeof Section>;

export interface Totals {
  tables: number;
  rows: number;
}

export const damaged = (cause: string): CapstanError =>
  new CapstanError('invalid_content', `The backup cannot be read: ${cause}.`);

/** Reads a backup as it streams by, so that no row has to fit in memory. */
export class BackupReader {
  private readonly chunks: AsyncIterator<Buffer, undefined>;
  private held: Buffer = Buffer.alloc(0);

  constructor(source: AsyncIterable<Buffer>) {
    this.chunks = source[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }

  async header(): Promise<Header> {
    const header = await this.line(Header, 'it is not a backup of Capstan');
    if (header.version > FORMAT_VERSION)
      throw damaged(`Capstan ${header.capstan} made it, in a newer format. Upgrade Capstan`);
    return header;
  }

  async section(): Promise<Section> {
    const section = await this.line(Section, 'it is damaged');
    // Reading to the end of the stream makes a decompressor verify its checksum.
    if ('end' in section && (this.held.length > 0 || (await this.take()))) throw damaged('something follows its end');
    return section;
  }

  async *rows(): AsyncGenerator<Buffer> {
    const marker = `\n${END_OF_ROWS}`;
    while (this.held.length < END_OF_ROWS.length) await this.need();
    if (this.held.toString('latin1', 0, END_OF_ROWS.length) !== END_OF_ROWS) {
      while (!this.held.includes(marker)) {
        // The marker may have begun in these last bytes.
        yield this.cut(Math.max(this.held.length - marker.length, 0));
        await this.need();
      }
      yield this.cut(this.held.indexOf(marker) + 1);
    }
    this.cut(END_OF_ROWS.length);
  }

  private async line<Value>(schema: z.ZodType<Value>, otherwise: string): Promise<Value> {
    while (!this.held.includes('\n')) {
      if (this.held.length > MAX_LINE_BYTES) throw damaged(otherwise);
      await this.need();
    }
    try {
      return schema.parse(JSON.parse(this.cut(this.held.indexOf('\n') + 1).toString()));
    } catch {
      throw damaged(otherwise);
    }
  }

  private cut(length: number): Buffer {
    const taken = this.held.subarray(0, length);
    this.held = this.held.subarray(length);
    return taken;
  }

  private async need(): Promise<void> {
    if (!(await this.take())) throw damaged('it is cut short');
  }

  private async take(): Promise<boolean> {
    const { value } = await this.chunks.next().catch((error: unknown) => {
      throw damaged(error instanceof Error ? error.message : 'it is damaged');
    });
    // JSON and COPY both escape a carriage return, so a raw one is damage, and would hide where a table ends.
    if (value?.includes('\r')) throw damaged('its line ends were changed, or it is not a backup of Capstan');
    if (value) this.held = Buffer.concat([this.held, value]);
    return value !== undefined;
  }
}
