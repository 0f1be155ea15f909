import { unescape } from 'node:querystring';
import { listOf, membersOf } from '@capstan/server-json';
import type { Tool } from '@modelcontextprotocol/server';
import type { Members } from '../exchange.js';

export interface Parameter {
  name: string;
  place: string;
  /** Its name among the tool's arguments. */
  argument: string;
  explodes: boolean;
  isDeep: boolean;
}

export interface Operation {
  tool: Tool;
  method: string;
  path: string;
  parameters: Parameter[];
  mediaType: string | undefined;
}

const METHODS = ['get', 'put', 'post', 'delete', 'patch', 'head'];
// A real API's schemas refer to each other densely, and inlining them all would have no end.
const MAX_INLINED = 200;
const MAX_NAME_LENGTH = 64;

function follow(document: Members, given: unknown, hops = 20): Members {
  const { $ref, ...rest } = membersOf(given);
  if (typeof $ref !== 'string' || hops === 0) return rest;
  const path = $ref.startsWith('#/') ? $ref.slice(2).split('/') : undefined;
  const target = path?.reduce<unknown>(
    (value, name) => membersOf(value)[unescape(name).replaceAll('~1', '/').replaceAll('~0', '~')],
    document,
  );
  return { ...follow(document, target, hops - 1), ...rest };
}

/** An OpenAPI schema as plain JSON Schema. A cycle, or a reference to another file, accepts anything. */
function inline(document: Members, given: unknown, budget: { left: number }, within: unknown[] = []): Members {
  const { $ref } = membersOf(given);
  if ($ref !== undefined && (within.includes($ref) || budget.left-- <= 0)) return {};
  const { nullable, example, xml, discriminator, externalDocs, $id, ...schema } = follow(document, given);
  const inner = (each: unknown): Members => inline(document, each, budget, [...within, $ref ?? null]);
  for (const key of ['items', 'not', 'additionalProperties'])
    if (typeof schema[key] === 'object') schema[key] = inner(schema[key]);
  for (const key of ['allOf', 'anyOf', 'oneOf', 'prefixItems'])
    if (key in schema) schema[key] = listOf(schema[key]).map(inner);
  // `oneOf` becomes `anyOf`: a branch that was cut short accepts anything, so more than one could match.
  if (schema.oneOf) [schema.anyOf, schema.oneOf] = [schema.oneOf, undefined];
  if (schema.properties) {
    const writable = Object.entries(membersOf(schema.properties))
      .map(([name, each]) => [name, inner(each)] as const)
      .filter(([, each]) => each.readOnly !== true);
    const dropped = Object.keys(schema.properties).filter((name) => !writable.some(([kept]) => kept === name));
    if (schema.required) schema.required = listOf(schema.required).filter((name) => !dropped.includes(String(name)));
    schema.properties = Object.fromEntries(writable);
  }
  if (nullable === true && typeof schema.type === 'string') schema.type = [schema.type, 'null'];
  for (const [flag, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const)
    if (typeof schema[flag] === 'boolean') schema[flag] = schema[flag] ? schema[bound] : undefined;
  return schema;
}

const toolName = (text: string): string =>
  text
    .replace(/[^\w-]+/g, '_')
    .replace(/^_|_$/g, '')
    .slice(0, MAX_NAME_LENGTH);

function operationOf(document: Members, path: string, method: string, item: Members, reserved: string[]): Operation {
  const { operationId, summary, description, parameters: own, requestBody } = membersOf(item[method]);
  const budget = { left: MAX_INLINED };
  const [properties, required, parameters]: [Members, string[], Parameter[]] = [{}, [], []];
  const declared = new Map(
    [...listOf(item.parameters), ...listOf(own)]
      .map((each) => follow(document, each))
      .map((each) => [`${String(each.in)} ${String(each.name)}`, each]),
  );
  for (const {
    name: given,
    in: at,
    schema,
    explode,
    style = 'form',
    required: isRequired,
    description: meaning,
  } of declared.values()) {
    const [name, place] = [String(given), String(at)];
    if (!['path', 'query', 'header'].includes(place) || (place === 'header' && reserved.includes(name.toLowerCase())))
      continue;
    let argument = name;
    while (argument in properties || argument === 'body') argument = `${place}_${argument}`;
    properties[argument] = { ...inline(document, schema, budget), ...(meaning ? { description: meaning } : {}) };
    if (isRequired === true || place === 'path') required.push(argument);
    parameters.push({ name, place, argument, explodes: explode !== false, isDeep: style === 'deepObject' });
  }
  const body = follow(document, requestBody);
  const types = Object.keys(membersOf(body.content));
  const mediaType =
    types.find((type) => type.includes('json')) ?? types.find((type) => /urlencoded|^text\//.test(type));
  if (mediaType) properties.body = inline(document, membersOf(membersOf(body.content)[mediaType]).schema, budget);
  if (mediaType && body.required === true) required.push('body');

  const tool = {
    name: (typeof operationId === 'string' && toolName(operationId)) || toolName(`${method} ${path}`),
    description:
      [summary, description].filter((text) => typeof text === 'string').join('\n') || `${method.toUpperCase()} ${path}`,
    inputSchema: JSON.parse(
      JSON.stringify({ type: 'object', properties, required, additionalProperties: false }),
    ) as Tool['inputSchema'],
    annotations: {
      readOnlyHint: method === 'get' || method === 'head',
      ...(method === 'delete' ? { destructiveHint: true } : {}),
    },
  };
  return { tool, method: method.toUpperCase(), path, parameters, mediaType };
}

/** Makes a tool of each operation. `ownHeaders` are set by the gateway, so no argument may set them. */
export function operationsOf(document: Members, ownHeaders: string[]): Map<string, Operation> {
  if (!String(document.openapi).startsWith('3'))
    throw new Error('It is not an OpenAPI 3 document. Convert a Swagger 2 one first.');
  const reserved = [
    'authorization',
    'accept',
    'content-type',
    'host',
    'cookie',
    ...ownHeaders.map((name) => name.toLowerCase()),
  ];
  const operations = new Map<string, Operation>();
  for (const [path, given] of Object.entries(membersOf(document.paths))) {
    const item = follow(document, given);
    for (const method of METHODS.filter((each) => path.startsWith('/') && each in item)) {
      const operation = operationOf(document, path, method, item, reserved);
      const { name } = operation.tool;
      for (let count = 2; operations.has(operation.tool.name); count++)
        operation.tool.name = `${name.slice(0, MAX_NAME_LENGTH - `_${count}`.length)}_${count}`;
      operations.set(operation.tool.name, operation);
    }
  }
  return operations;
}
