import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { CapstanError, messageOf, systemCodeOf } from '@capstan/errors';
import { formatBytes } from '@capstan/text';
import protobuf from 'protobufjs';
import { z } from 'zod';

export interface Span {
  traceId: string;
  spanId: string;
  name: string;
  milliseconds: number;
  /** The span's own attributes, merged over those of its resource. */
  attributes: Map<string, unknown>;
  /** The attribute values of the span's events, where older instrumentations put prompts and completions. */
  eventValues: unknown[];
}

export const PROTOBUF = 'application/x-protobuf';
// A resource's attributes are copied to each of its spans, so their number and length are limited.
const RESOURCE = { attributes: 128, length: 1000 };

// The part of OTLP's ExportTraceServiceRequest that is read.
const Export = protobuf
  .parse(
    `syntax = "proto3";
    message Export { repeated ResourceSpans resource_spans = 1; }
    message ResourceSpans { Resource resource = 1; repeated ScopeSpans scope_spans = 2; }
    message Resource { repeated Pair attributes = 1; }
    message ScopeSpans { repeated Span spans = 2; }
    message Span {
      bytes trace_id = 1; bytes span_id = 2; string name = 5;
      fixed64 start_time_unix_nano = 7; fixed64 end_time_unix_nano = 8;
      repeated Pair attributes = 9; repeated Event events = 11;
    }
    message Event { string name = 2; repeated Pair attributes = 3; }
    message Pair { string key = 1; Value value = 2; }
    message Values { repeated Value values = 1; }
    message Pairs { repeated Pair values = 1; }
    message Value {
      oneof value {
        string string_value = 1; bool bool_value = 2; int64 int_value = 3; double double_value = 4;
        Values array_value = 5; Pairs kvlist_value = 6;
      }
    }`,
  )
  .root.lookupType('Export');

const list = <Item extends z.ZodType>(item: Item) =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
// JSON carries 64-bit numbers as text or as numbers.
const Numeric = z.union([z.number(), z.string().transform(Number)]).nullish();
// JSON carries ids in hexadecimal.
const Id = z.union([
  z
    .string()
    .regex(/^[\da-f]{16,32}$/i)
    .toLowerCase(),
  z.instanceof(Buffer).transform((bytes) => bytes.subarray(0, 16).toString('hex')),
]);

const Value: z.ZodType = z.lazy(() =>
  z
    .object({
      stringValue: z.string().nullish(),
      boolValue: z.boolean().nullish(),
      intValue: Numeric,
      doubleValue: Numeric,
      arrayValue: z.object({ values: list(Value) }).nullish(),
      kvlistValue: z.object({ values: Pairs }).nullish(),
    })
    .nullish()
    .transform((value) => {
      const { stringValue, boolValue, intValue, doubleValue, arrayValue, kvlistValue } = value ?? {};
      return (
        stringValue ??
        boolValue ??
        intValue ??
        doubleValue ??
        arrayValue?.values ??
        (kvlistValue && Object.fromEntries(kvlistValue.values))
      );
    }),
);
const Pairs = list(
  z
    .object({ key: z.string().default(''), value: Value.optional() })
    .transform(({ key, value }) => [key, value] as const),
);

const WireSpan = z.object({
  traceId: Id,
  spanId: Id,
  name: z.string().nullish(),
  startTimeUnixNano: Numeric,
  endTimeUnixNano: Numeric,
  attributes: Pairs,
  events: list(z.object({ name: z.string().nullish(), attributes: Pairs })),
});
const WireExport = z.object({
  resourceSpans: list(
    z.object({
      resource: z.object({ attributes: Pairs }).nullish(),
      scopeSpans: list(z.object({ spans: list(WireSpan) })),
    }),
  ),
});

async function unpack(body: Buffer, encoding: string, maxBytes: number): Promise<Buffer> {
  if (encoding === 'identity') return body;
  if (encoding !== 'gzip') throw new CapstanError('unsupported_media_type', 'Spans come as they are, or in gzip.');
  return promisify(gunzip)(body, { maxOutputLength: maxBytes }).catch((error: unknown) => {
    throw systemCodeOf(error) === 'ERR_BUFFER_TOO_LARGE'
      ? new CapstanError('limit_exceeded', `The spans unpack to over ${formatBytes(maxBytes)} (limits.traceBytes).`)
      : new CapstanError('invalid_request', `The body is not gzip: ${messageOf(error)}.`);
  });
}

/** Reads an OTLP/HTTP export, in either of its encodings. */
export async function readSpans(body: Buffer, type: string, encoding: string, maxBytes: number): Promise<Span[]> {
  if (type !== PROTOBUF && type !== 'application/json')
    throw new CapstanError('unsupported_media_type', `Spans come as ${PROTOBUF} or application/json.`);
  const bytes = await unpack(body, encoding, maxBytes);
  let parsed;
  try {
    parsed = WireExport.parse(
      type === PROTOBUF ? Export.toObject(Export.decode(bytes), { longs: String }) : JSON.parse(bytes.toString()),
    );
  } catch (error) {
    const [issue] = error instanceof z.ZodError ? error.issues : [];
    const cause = issue ? `${issue.path.slice(0, 12).join('.')}: ${issue.message}` : 'it cannot be decoded';
    throw new CapstanError('invalid_request', `The body is not an OTLP export of traces: ${cause}.`);
  }
  return parsed.resourceSpans.flatMap(({ resource, scopeSpans }) => {
    const shared = (resource?.attributes ?? [])
      .filter(([, value]) => typeof value !== 'object' && JSON.stringify(value ?? '').length <= RESOURCE.length)
      .slice(0, RESOURCE.attributes);
    return scopeSpans
      .flatMap(({ spans }) => spans)
      .filter(({ attributes }) => attributes.some(([key]) => key.startsWith('gen_ai.')))
      .map(({ traceId, spanId, name, startTimeUnixNano: start, endTimeUnixNano: end, attributes, events }) => ({
        traceId,
        spanId,
        name: name?.length ? name : 'unnamed',
        milliseconds: start && end ? Math.round((end - start) / 1e6) : 0,
        attributes: new Map([...shared, ...attributes]),
        eventValues: events
          .filter((event) => event.name?.startsWith('gen_ai.'))
          .flatMap((event) => event.attributes.filter(([key]) => !/\.id$/.test(key)).map(([, value]) => value)),
      }));
  });
}
