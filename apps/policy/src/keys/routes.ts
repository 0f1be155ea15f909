import { Identity, IssuedKey, Key, NewKey, pageOf, PageQuery } from '@capstan/api';
import { route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { Keyring } from './keyring.js';

export function keyRoutes(keyring: Keyring): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/me',
      summary: 'Who the caller is',
      access: 'authenticated',
      response: Identity,
      handle: ({ caller }) => caller,
    }),
    route({
      method: 'POST',
      path: '/v1/keys',
      summary: 'Make an API key',
      access: ['admin'],
      body: NewKey,
      status: 201,
      response: IssuedKey,
      handle: ({ caller, body }) => keyring.issue(caller, body),
    }),
    route({
      method: 'GET',
      path: '/v1/keys',
      summary: 'List API keys',
      access: ['admin'],
      query: PageQuery,
      response: pageOf(Key),
      handle: ({ caller, query }) => keyring.list(caller, query),
    }),
    route({
      method: 'DELETE',
      path: '/v1/keys/:id',
      summary: 'Revoke an API key',
      access: ['admin'],
      params: z.object({ id: z.uuid() }),
      response: Key,
      handle: ({ caller, params }) => keyring.revoke(caller, params.id),
    }),
  ];
}
