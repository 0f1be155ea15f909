import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { dataPath } from './shared-data.js';

/** Returns a check of values against a schema, named by a JSON pointer, inside one of the published specifications. */
export function validatorFor(file: string) {
  const { $schema, $id, ...document } = parse(readFileSync(dataPath('specs', file), 'utf8'));
  const ajv = addFormats(new Ajv2020({ strict: false, validateSchema: false })).addSchema(document, 'spec');
  return (pointer: string, value: unknown) => {
    const validate = ajv.getSchema(`spec#${pointer}`)!;
    expect(validate(value) ? [] : [validate.errors, value]).toEqual([]);
  };
}
