import { z } from 'zod';
import { Timestamp } from './conventions.js';

const JsonSchema = z.record(z.string(), z.unknown());

export const ToolSchemaChange = z.discriminatedUnion('state', [
  z.strictObject({ state: z.literal('learning') }),
  z.strictObject({ state: z.literal('enforced'), schema: JsonSchema.describe('As it was reviewed.') }),
]);
export type ToolSchemaChange = z.output<typeof ToolSchemaChange>;

export const ToolSchema = z.object({
  gateway: z.string(),
  backend: z.string(),
  tool: z.string().describe("The backend's own name for it."),
  state: z.enum(['learning', 'enforced']),
  samples: z.int().describe('How many successful calls it was learned from.'),
  schema: JsonSchema.optional(),
  updatedAt: Timestamp,
});
export type ToolSchema = z.output<typeof ToolSchema>;
