import fc from 'fast-check';
import { expect, it } from 'vitest';
import { operationsOf } from './openapi-operations.js';

const { schema } = fc.letrec((tie) => ({
  schema: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(null, 'string', { type: 'string', nullable: true }, { readOnly: true }),
    fc.record({ $ref: fc.constantFrom('#/schemas/A', '#/schemas/B', '#/schemas/100%', '#/none', 'other.yaml#/A') }),
    fc.record({ items: tie('schema') }),
    fc.record({ oneOf: fc.array(tie('schema'), { maxLength: 2 }) }),
    fc.record({ properties: fc.record({ a: tie('schema'), b: tie('schema') }), required: fc.constant(['a']) }),
  ),
}));
const parameter = fc.record({
  name: fc.constantFrom('id', 'query_id', 'body', 'Authorization', 'X-Own'),
  in: fc.constantFrom('path', 'query', 'header', 'cookie'),
  required: fc.boolean(),
  schema,
});
const operation = fc.record(
  {
    operationId: fc.constantFrom('get', 'get_2', 'get it!', '取得', 'a'.repeat(70), 7),
    parameters: fc.array(parameter, { maxLength: 5 }),
    requestBody: fc.record({
      required: fc.boolean(),
      content: fc.record({ 'application/json': fc.record({ schema }) }),
    }),
  },
  { requiredKeys: [] },
);
const paths = fc.dictionary(fc.constantFrom('/', '/a/{id}'), fc.dictionary(fc.constantFrom('get', 'post'), operation));

it('makes each operation a tool with a valid name, an argument for each parameter and no reference left', () => {
  fc.assert(
    fc.property(paths, fc.record({ A: schema, B: schema }), (paths, schemas) => {
      const operations = operationsOf({ openapi: '3.0.0', paths, schemas }, ['x-own']);
      expect(operations.size).toBe(Object.values(paths).flatMap(Object.keys).length);
      for (const { tool, parameters, mediaType } of operations.values()) {
        const names = [...parameters.map(({ argument }) => argument), ...(mediaType ? ['body'] : [])];
        expect(tool.name).toMatch(/^[\w-]{1,64}$/);
        expect(Object.keys(tool.inputSchema.properties!)).toEqual(names);
        expect(names).toEqual(expect.arrayContaining(tool.inputSchema.required!));
        expect(JSON.stringify(tool.inputSchema)).not.toContain('$ref');
        expect(parameters.filter(({ place, name }) => place === 'header' && /^[AX]/.test(name))).toEqual([]);
      }
    }),
    { seed: 1, numRuns: 250 },
  );
});
