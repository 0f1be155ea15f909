import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { CapstanClient, collect } from './client.js';

const url = 'http://capstan.invalid';
const PLACEHOLDER = 'PARAMETER';
/** Accepted by every method: wherever it or one of its fields is put in a path, it reads as the placeholder. */
const ARGUMENT = { toString: () => PLACEHOLDER, gateway: PLACEHOLDER, backend: PLACEHOLDER, tool: PLACEHOLDER };

type Method = (...args: unknown[]) => Promise<unknown> | AsyncGenerator;

function documentedRoutes(): string[] {
  const file = new URL('../../../../docs/reference/openapi.json', import.meta.url);
  const { paths } = JSON.parse(readFileSync(file, 'utf8')) as { paths: Record<string, object> };
  return Object.entries(paths).flatMap(([path, operations]) =>
    Object.keys(operations).map((method) => `${method.toUpperCase()} ${path.replace(/\{\w+\}/g, PLACEHOLDER)}`),
  );
}

/** The methods of a client and of its sub-clients, such as `audit`. */
function methodsOf(client: object): [name: string, method: Method][] {
  const names = Object.getOwnPropertyNames(Object.getPrototypeOf(client)).filter((name) => name !== 'constructor');
  const subClients = Object.entries(client as Record<string, object>).filter(([name]) => name !== 'http');
  return [
    ...names.map((name): [string, Method] => [
      `${client.constructor.name}.${name}`,
      (Reflect.get(client, name) as Method).bind(client),
    ]),
    ...subClients.flatMap(([, subClient]) => methodsOf(subClient)),
  ];
}

it('calls a route of the OpenAPI document from every method', async () => {
  const routes = documentedRoutes();
  const requests: string[] = [];
  // Rejecting ends each method at its first request, including those that would stream forever.
  const stop = new Error('Recorded.');
  const client = new CapstanClient({
    url,
    send({ pathname }, { method }) {
      requests.push(`${method} ${pathname}`);
      return Promise.reject(stop);
    },
  });
  const methods = methodsOf(client);
  expect(methods.map(([name]) => name)).toEqual(expect.arrayContaining(['CapstanClient.me', 'AuditClient.tail']));
  for (const [name, method] of methods) {
    const result = method(...Array<unknown>(method.length).fill(ARGUMENT));
    await expect('next' in result ? result.next() : result, name).rejects.toBe(stop);
    expect.soft(routes, name).toContain(requests.pop());
  }
});

it('fetches one page of a list, or follows the cursors through all of them', async () => {
  const queries: string[] = [];
  const client = new CapstanClient({
    url,
    send({ search, searchParams }) {
      queries.push(search);
      return Promise.resolve(
        Response.json(searchParams.has('cursor') ? { items: [2] } : { items: [1], nextCursor: 'b' }),
      );
    },
  });
  const list = client.capabilities({ kind: 'skill' });
  expect(await list.page({ cursor: 'b', limit: 5 })).toEqual({ items: [2] });
  expect(await collect(list)).toEqual([1, 2]);
  expect(queries).toEqual([
    '?kind=skill&cursor=b&limit=5',
    '?limit=1000&kind=skill',
    '?limit=1000&kind=skill&cursor=b',
  ]);
});
