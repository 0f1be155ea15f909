import { DEFAULT_REGISTRY, Name, pageOf, Registry, RegistrySettings, type Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, route, visibilityOf, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { RegistryDatabase } from '../database.js';
import { advanceFeed } from '../feed.js';
import { registriesOf } from './view.js';

const params = z.object({ name: Name });

function check(name: string, { sources, claims, public: isPublic }: RegistrySettings): void {
  if (sources.length === 0 && name !== DEFAULT_REGISTRY)
    throw new CapstanError('invalid_request', 'A named registry needs at least one source.');
  if (new Set(sources).size < sources.length) throw new CapstanError('invalid_request', 'A source is listed twice.');
  if (isPublic && Object.keys(claims).length > 0)
    throw new CapstanError('invalid_request', 'A registry cannot be both public and limited by claims.');
}

export function registryRoutes(database: RegistryDatabase): Route[] {
  async function visible(caller: Identity): Promise<Registry[]> {
    const registries = await registriesOf(database.prisma, caller.workspace);
    const visibility = visibilityOf(caller, registries);
    return registries.filter((registry) => visibility.mayRead(registry));
  }

  async function find(caller: Identity, name: string): Promise<Registry> {
    const registry = (await visible(caller)).find((each) => each.name === name);
    if (!registry) throw new CapstanError('not_found', `There is no registry "${name}".`);
    return registry;
  }

  return [
    route({
      method: 'GET',
      path: '/v1/registries',
      summary: 'List the registries that the caller may read',
      access: 'authenticated',
      response: pageOf(Registry),
      handle: async ({ caller }) => ({ items: await visible(caller) }),
    }),
    route({
      method: 'PUT',
      path: '/v1/registries/:name',
      summary: 'Create or replace a registry; `default` is the one served at the root',
      access: ['admin'],
      params,
      body: RegistrySettings,
      response: Registry,
      async handle({ caller, params: { name }, body }) {
        check(name, body);
        const { workspace } = caller;
        const data = { sources: body.sources, claims: body.claims, isPublic: body.public };
        await database.transaction(async (transaction, emit) => {
          const isSame = await transaction.registry.count({
            where: {
              workspace,
              name,
              isPublic: data.isPublic,
              sources: { equals: data.sources },
              claims: { equals: data.claims },
            },
          });
          if (isSame) return;
          await transaction.registry.upsert({
            where: { workspace_name: { workspace, name } },
            create: { workspace, name, ...data },
            update: data,
          });
          emit(events.registryChanged, { workspace, actor: actorOf(caller), subject: name, data: { name, ...body } });
          await advanceFeed(transaction, 1);
        });
        return find(caller, name);
      },
    }),
    route({
      method: 'DELETE',
      path: '/v1/registries/:name',
      summary: 'Remove a registry; sources that only it limited become visible to the whole workspace',
      access: ['admin'],
      params,
      response: Registry,
      async handle({ caller, params: { name } }) {
        const { workspace } = caller;
        const registry = await find(caller, name);
        await database.transaction(async (transaction, emit) => {
          if ((await transaction.registry.deleteMany({ where: { workspace, name } })).count === 0) return;
          emit(events.registryRemoved, { workspace, actor: actorOf(caller), subject: name, data: { name } });
          await advanceFeed(transaction, 1);
        });
        return registry;
      },
    }),
  ];
}
