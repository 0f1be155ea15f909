import { messageOf } from '@capstan/errors';
import { Ajv, type AnySchemaObject, type Options, type ValidateFunction } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { RE2JS } from 're2js';
import type { Members } from '../exchange.js';

/**
 * Patterns come from backends, so RE2 runs them, in linear time. One that RE2 cannot parse is left for the backend to
 * check.
 */
const regExp = Object.assign(
  (pattern: string) => {
    try {
      const compiled = RE2JS.compile(RE2JS.translateRegExp(pattern));
      return { test: (text: string) => compiled.matcher(text).find(), toString: () => pattern };
    } catch {
      return { test: () => true, toString: () => pattern };
    }
  },
  { code: 're2' },
);

const checkedRegExp = Object.assign(
  (pattern: string) => {
    try {
      RE2JS.compile(RE2JS.translateRegExp(pattern));
    } catch (cause) {
      throw new Error(`the pattern ${pattern} cannot be enforced, since it is not in RE2's syntax`, { cause });
    }
    return regExp(pattern);
  },
  { code: 're2' },
);

const OPTIONS: Options = {
  strict: false,
  validateSchema: false,
  validateFormats: false,
  addUsedSchema: false,
  ownProperties: true,
  logger: false,
  meta: false,
  code: { regExp },
};
const validators = new WeakMap<object, ValidateFunction | Error>();

function compile({ $schema, $async, ...schema }: AnySchemaObject): ValidateFunction | Error {
  // Many servers write the older tuple form without saying so.
  for (const Dialect of /draft-0/.test(String($schema)) ? [Ajv] : [Ajv2020, Ajv]) {
    try {
      return new Dialect(OPTIONS).compile(schema);
    } catch (error) {
      if (Dialect === Ajv) return error as Error;
    }
  }
  return new Error('unknown dialect');
}

/**
 * Strictly validates a schema that a person wrote, where a typo would let calls through unnoticed. Returns the error.
 */
export function faultOfSchema({ $schema, ...schema }: AnySchemaObject): string | undefined {
  try {
    const code = { regExp: checkedRegExp };
    new Ajv2020({ ...OPTIONS, strictSchema: true, validateSchema: true, meta: true, code }).compile(schema);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** What is wrong with a call's arguments, if anything. A schema that cannot be read lets no call through. */
export function faultIn(schema: object, args: Members): string | undefined {
  const validate = validators.get(schema) ?? compile(schema);
  validators.set(schema, validate);
  if (validate instanceof Error) return `the tool's input schema cannot be read (${validate.message})`;
  if (validate(args)) return undefined;
  const { instancePath = '', message = 'are invalid', params = {} } = validate.errors?.[0] ?? {};
  const { additionalProperty, allowedValues } = params as Members;
  const detail = additionalProperty ?? allowedValues;
  return `${instancePath.slice(1).replaceAll('/', '.') || 'the arguments'} ${message}${detail === undefined ? '' : `: ${JSON.stringify(detail)}`}`;
}
