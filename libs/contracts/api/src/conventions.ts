import { z } from 'zod';

export const Timestamp = z.iso.datetime();

/** A name that people choose for a source, a policy set or a workspace. */
export const Name = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.+-]{0,62}$/,
    'expected up to 63 letters, digits and the characters . _ + -, starting with a letter or digit',
  );

/** One line of text that PostgreSQL can store. */
export const line = (maxLength: number): z.ZodString =>
  z
    .string()
    .min(1)
    .max(maxLength)
    .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'expected text without control characters');

export const Flag = z.stringbool().default(false);

export const PageQuery = z.object({
  limit: z.coerce.number().int().min(1).max(1000).default(100),
  cursor: line(2000).optional().describe('The `nextCursor` of the previous page.'),
});
export type PageQuery = z.output<typeof PageQuery>;

export interface Page<Item> {
  items: Item[];
  nextCursor?: string | undefined;
}

export function pageOf<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ items: z.ZodArray<Item>; nextCursor: z.ZodOptional<z.ZodString> }> {
  return z.object({ items: z.array(item), nextCursor: z.string().optional() });
}

export const Problem = z
  .looseObject({ type: z.string(), title: z.string(), status: z.int(), detail: z.string(), code: z.string() })
  .meta({ id: 'Problem', description: 'An RFC 9457 problem. `code` is stable; `detail` is for people.' });
export type Problem = z.output<typeof Problem>;
