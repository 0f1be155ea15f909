import { z } from 'zod';
import { Flag, line, Name } from './conventions.js';

export const SBOM_MEDIA_TYPE = 'application/vnd.cyclonedx+json';

export const SbomQuery = z.object({
  source: Name.optional(),
  all: Flag.describe('For staff: adds what each source now holds that is not admitted.'),
});
export type SbomQuery = z.output<typeof SbomQuery>;

const Pin = z.object({ ref: line(1000), version: line(300), digest: z.string().regex(/^sha256:[\da-f]{64}$/) });

export const SbomProject = z.strictObject({
  name: line(300),
  capabilities: z
    .array(Pin.extend({ members: z.array(Pin).max(5000).optional() }))
    .max(5000)
    .describe('The entries of its `capstan.lock`.'),
});
export type SbomProject = z.output<typeof SbomProject>;
