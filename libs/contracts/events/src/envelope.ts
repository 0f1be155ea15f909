import { z } from 'zod';

/** A CloudEvents 1.0 event in JSON. `workspace`, `actor` and `traceparent` are extension attributes. */
export const Envelope = z.looseObject({
  specversion: z.literal('1.0'),
  id: z.string().min(1).max(200),
  source: z.string(),
  type: z.string().max(200),
  subject: z.string().optional(),
  time: z.iso.datetime(),
  datacontenttype: z.literal('application/json'),
  workspace: z.string().min(1).max(63),
  actor: z.string(),
  traceparent: z.string().optional(),
  data: z.unknown(),
});

export interface CapstanEvent<Data = unknown> {
  specversion: '1.0';
  id: string;
  source: string;
  /** Also the NATS subject. */
  type: string;
  subject?: string | undefined;
  time: string;
  datacontenttype: 'application/json';
  workspace: string;
  /** `Client:<subject>` or `Service:<name>`. */
  actor: string;
  traceparent?: string | undefined;
  data: Data;
}

export interface EventDefinition<Data = unknown> {
  /** A type, or for consumers a NATS wildcard over types. */
  type: string;
  description: string;
  data: z.ZodType<Data>;
}

export type DataOf<Definition> = Definition extends EventDefinition<infer Data> ? Data : never;

export function defineEvent<Data>(
  type: `capstan.${string}.${string}.${string}`,
  description: string,
  data: z.ZodType<Data>,
): EventDefinition<Data> {
  return { type, description, data };
}

export const ANY_EVENT: EventDefinition = { type: 'capstan.>', description: 'Every event.', data: z.unknown() };
