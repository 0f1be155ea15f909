import { z } from 'zod';
import { events } from './catalogue.js';
import { Envelope } from './envelope.js';

/** A JSON Schema (draft 7) of the whole event, for each type. Members may be added, so none forbids unknown ones. */
export function eventSchemas(): Record<string, object> {
  const entries = Object.values(events).map(({ type, description, data }): [string, object] => {
    const schema = Envelope.extend({ type: z.literal(type), data }).meta({ title: type, description });
    const override = ({ jsonSchema }: { jsonSchema: { additionalProperties?: unknown } }): void => {
      if (jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    };
    return [type, z.toJSONSchema(schema, { target: 'draft-7', override })];
  });
  return Object.fromEntries(entries);
}

export function asyncApiDocument(): object {
  const schemas = eventSchemas();
  const each = (describe: (type: string, description: string) => object): object =>
    Object.fromEntries(Object.values(events).map(({ type, description }) => [type, describe(type, description)]));
  return {
    asyncapi: '3.0.0',
    info: {
      title: 'Capstan events',
      version: '1',
      description: 'CloudEvents 1.0 in the JetStream stream CAPSTAN. Delivery is at least once: tell repeats by id.',
    },
    defaultContentType: 'application/cloudevents+json',
    channels: each((type, summary) => ({
      address: type,
      messages: { event: { name: type, summary, payload: schemas[type] } },
    })),
    operations: each((type, summary) => ({ action: 'send', summary, channel: { $ref: `#/channels/${type}` } })),
  };
}
