import { z } from 'zod';
import { line, Timestamp } from './conventions.js';

export const SinkType = z.enum(['webhook', 'splunk', 'datadog', 'otlp', 'syslog']);
export type SinkType = z.output<typeof SinkType>;

const patterns = z.array(line(1000)).min(1).max(100).optional();

export const SinkFilter = z
  .strictObject({
    type: patterns,
    actor: patterns,
    action: patterns,
    outcome: patterns,
    capability: patterns,
    policy: patterns,
    control: patterns,
  })
  .describe('An entry passes if it fits one pattern of each list. `*` matches any text.');
export type SinkFilter = z.output<typeof SinkFilter>;

export const SinkSettings = z.strictObject({
  type: SinkType,
  url: z
    .url()
    .max(2000)
    .describe('Replies show `/***` in place of its path and query. Sending that back keeps the stored URL.'),
  filter: SinkFilter.default({}),
  checkpointSeconds: z
    .int()
    .min(1)
    .max(366 * 86_400)
    .optional()
    .describe('Also send the checkpoint this often, if the log grew.'),
  ca: z.string().max(65_536).includes('-----BEGIN CERTIFICATE-----').optional().describe('A private CA, in PEM.'),
  cert: z.string().max(65_536).optional().describe('A client certificate, then any intermediate ones, in PEM.'),
  maxMessageBytes: z
    .int()
    .min(1024)
    .max(1 << 20)
    .optional()
    .describe(
      'The longest message that a syslog receiver keeps whole, by default 8096 for RELP and any length otherwise. A longer entry goes without its data.',
    ),
});
export type SinkSettings = z.output<typeof SinkSettings>;

export const SinkInput = SinkSettings.extend({
  secret: z
    .string()
    .regex(/^[\x21-\x7e][\x20-\x7e]{0,4000}$/, 'expected one line of ASCII')
    .optional()
    .describe('The token, API key or signing secret. It is kept while the type and URL stay.'),
  key: z
    .string()
    .max(65_536)
    .optional()
    .describe('The private key of `cert`, in PEM. It is never shown, and is kept while the type and URL stay.'),
  fromStart: z.boolean().optional().describe('A new sink first gets what the journal already holds.'),
});
export type SinkInput = z.output<typeof SinkInput>;

export const Sink = z.object({
  name: z.string(),
  ...SinkSettings.shape,
  position: z.int().describe('The index of the next entry to consider.'),
  behind: z.int(),
  failures: z.int().describe('In a row.'),
  lastError: z.string().optional(),
  retryAt: Timestamp.optional(),
  deliveredAt: Timestamp.optional(),
  secret: z.string().optional().describe('A signing secret that was just made. It is shown only once.'),
});
export type Sink = z.output<typeof Sink>;
