import { ModelProxy, ModelProxyDefinition, Name, pageOf } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { hasRole, route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { ModelProxies } from './directory.js';
import type { ProxyStore, StoredProxy } from './store.js';

const ofOne = { path: '/v1/model-proxies/:name', params: z.object({ name: Name }), response: ModelProxy } as const;
const READERS = ['reviewer', 'auditor'] as const;

function viewOf({ name, provider, url, mode, key }: StoredProxy, origin: string): ModelProxy {
  return { name, provider, url, mode, hasKey: key !== undefined, proxyUrl: `${origin}/llm/${name}` };
}

export function modelProxyRoutes(store: ProxyStore, proxies: ModelProxies): Route[] {
  async function current(workspace: string, name: string): Promise<StoredProxy> {
    await proxies.refresher.refresh();
    const proxy = proxies.list(workspace).find((each) => each.name === name);
    if (!proxy) throw new CapstanError('not_found', `There is no model proxy "${name}".`);
    return proxy;
  }

  return [
    route({
      method: 'GET',
      path: '/v1/model-proxies',
      summary: "List the model proxies; only reviewers, auditors and admins see each one's `url`",
      access: 'authenticated',
      response: pageOf(ModelProxy),
      async handle({ caller, origin }) {
        await proxies.refresher.refresh();
        const items = proxies.list(caller.workspace).map((proxy) => viewOf(proxy, origin));
        return { items: hasRole(caller, [...READERS]) ? items : items.map((item) => ({ ...item, url: undefined })) };
      },
    }),
    route({
      ...ofOne,
      method: 'GET',
      summary: 'Show a model proxy',
      access: [...READERS],
      handle: async ({ caller, params: { name }, origin }) => viewOf(await current(caller.workspace, name), origin),
    }),
    route({
      ...ofOne,
      method: 'PUT',
      summary:
        'Create or replace a model proxy; without a key it keeps its own, unless the provider or the URL changes',
      access: ['admin'],
      body: ModelProxyDefinition,
      async handle({ caller, params: { name }, body, origin }) {
        await store.set(caller, name, body);
        return viewOf(await current(caller.workspace, name), origin);
      },
    }),
    route({
      ...ofOne,
      method: 'DELETE',
      summary: 'Remove a model proxy, and its key',
      access: ['admin'],
      async handle({ caller, params: { name }, origin }) {
        const removed = await current(caller.workspace, name);
        await store.remove(caller, name);
        await proxies.refresher.refresh();
        return viewOf(removed, origin);
      },
    }),
  ];
}
