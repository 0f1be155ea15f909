// The public surface as facts. A later release may add facts, but for new demands on what a caller sends.

/** By route, event or other part, what holds of it. */
export type Surface = Record<string, string[]>;

const NEEDS = 'needs ';

/** What a JSON Schema promises of output, or accepts as input. */
export function factsOf(schema: any, path: string, isInput: boolean, root: any = schema, depth = 0): string[] {
  if (typeof schema !== 'object' || schema === null || depth > 12) return [];
  const inner = (child: any, childPath: string) => factsOf(child, childPath, isInput, root, depth + 1);
  if (schema.$ref)
    return inner(
      (schema.$ref as string)
        .split('/')
        .slice(1)
        .reduce((node, name) => node?.[name], root),
      path,
    );
  const {
    type = [],
    enum: values = [],
    properties = {},
    required = [],
    items,
    additionalProperties,
    anyOf = [],
    oneOf = [],
  } = schema;
  return [
    ...[type].flat().map((each) => `${path}: ${each}`),
    ...[...values, ...('const' in schema ? [schema.const] : [])].map((value) => `${path} = ${value}`),
    ...Object.entries<any>(properties).flatMap(([name, child]) => {
      const own = `${path}.${name}`;
      const isRequired = required.includes(name) && !(isInput && 'default' in child);
      return [
        isRequired && !isInput ? `${own}!` : own,
        ...(isRequired && isInput ? [NEEDS + own] : []),
        ...inner(child, own),
      ];
    }),
    ...inner(items, `${path}[]`),
    ...inner(additionalProperties, `${path}{}`),
    ...[...anyOf, ...oneOf].flatMap((branch) => inner(branch, path)),
  ];
}

export function surfaceOfOpenApi(document: any): Surface {
  const surface: Surface = {};
  for (const [path, methods] of Object.entries<any>(document.paths))
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries<any>(methods)) {
      const schemas = (content = {}) => Object.values<any>(content).map(({ schema }) => schema);
      const query = parameters.filter((parameter: any) => parameter.in === 'query');
      const asObject = {
        properties: Object.fromEntries(query.map(({ name, schema }: any) => [name, schema])),
        required: query.filter(({ required }: any) => required).map(({ name }: any) => name),
      };
      surface[`${method.toUpperCase()} ${path}`] = [
        'query',
        'body',
        ...factsOf(asObject, 'query', true, document),
        ...schemas(requestBody?.content).flatMap((schema) => factsOf(schema, 'body', true, document)),
        ...Object.entries<any>(responses)
          .filter(([status]) => status !== 'default')
          .flatMap(([status, { content }]) => [
            status,
            ...schemas(content).flatMap((schema) => factsOf(schema, status, false, document)),
          ]),
      ];
    }
  return surface;
}

/** What a program that was written against `released` could trip over. */
export function breaksOf(released: Surface, current: Surface): string[] {
  return Object.entries(released).flatMap(([part, before]) => {
    const now = current[part];
    if (!now) return [`${part} is gone`];
    const wasThere = (path: string) => before.includes(path.replace(/(\[\]|\{\})+$/, ''));
    const lost = before.filter((fact) => !fact.startsWith(NEEDS) && !now.includes(fact) && !now.includes(`${fact}!`));
    const demanded = now.filter(
      (fact) =>
        fact.startsWith(NEEDS) && !before.includes(fact) && wasThere(fact.slice(NEEDS.length).replace(/\.[^.]*$/, '')),
    );
    return [...lost.map((fact) => `${part} lost ${fact}`), ...demanded.map((fact) => `${part} ${fact}`)];
  });
}
