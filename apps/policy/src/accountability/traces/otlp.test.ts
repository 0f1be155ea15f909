import fc from 'fast-check';
import { expect, it } from 'vitest';
import { PROTOBUF, readSpans } from './otlp.js';
import { requestOf } from './span-request.js';

const read = (body: Buffer, type = 'application/json') => readSpans(body, type, 'identity', 1 << 20);
const exportOf = (value: unknown) => {
  const attributes = ['usage.input_tokens', 'usage.cost', 'prompt'].map((name) => ({ key: `gen_ai.${name}`, value }));
  const spans = [{ traceId: 'AB'.repeat(16), spanId: 'cd'.repeat(8), attributes }];
  return Buffer.from(JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] }));
};

type Pair = [wire: object, plain: unknown];
const { value } = fc.letrec<{ value: Pair }>((again) => ({
  value: fc.oneof(
    { depthSize: 'small' },
    fc.string().map((text): Pair => [{ stringValue: text }, text]),
    fc.boolean().map((flag): Pair => [{ boolValue: flag }, flag]),
    fc.maxSafeInteger().map((whole): Pair => [{ intValue: String(whole) }, whole]),
    fc.constantFrom(0.5, 1e300, Infinity, NaN).map((real): Pair => [{ doubleValue: String(real) }, real]),
    fc
      .array(again('value'), { maxLength: 3 })
      .map((all): Pair => [{ arrayValue: { values: all.map(([wire]) => wire) } }, all.map(([, plain]) => plain)]),
    again('value').map(([wire, plain]): Pair => [
      { kvlistValue: { values: [{ key: 'k', value: wire }] } },
      { k: plain },
    ]),
  ),
}));

it('reads every kind of value, and gives Cedar only whole numbers that it can hold', async () => {
  await fc.assert(
    fc.asyncProperty(value, async ([wire, plain]) => {
      const [span] = await read(exportOf(wire));
      expect([span!.traceId, span!.attributes.get('gen_ai.prompt')]).toEqual(['ab'.repeat(16), plain]);
      const { tokens, microCost } = requestOf(span!, {}, { isAgent: false, couldCall: () => true }).context!
        .span as any;
      expect([tokens, microCost].every((amount) => Number.isSafeInteger(amount) && amount >= 0)).toBe(true);
    }),
    { seed: 11 },
  );
});

it('either reads bytes or says that they are no export', async () => {
  const bytes = fc.array(fc.oneof(fc.constantFrom(0x0a, 0x12, 0x4a, 0, 2, 4), fc.nat(255)), { maxLength: 24 });
  await fc.assert(
    fc.asyncProperty(bytes, async (given) => {
      expect(
        await read(Buffer.from(given), PROTOBUF).then(
          () => 'read',
          (error: any) => error.code,
        ),
      ).toMatch(/^(read|invalid_request)$/);
    }),
    { seed: 11, numRuns: 500 },
  );
});
