import { Name, pageOf, PageQuery, Signer, SignerDefinition } from '@capstan/api';
import { route, STAFF, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { Signers } from './signers.js';

const params = z.object({ name: Name });

export function signerRoutes(signers: Signers): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/signers',
      summary: 'List the signers that the workspace trusts',
      access: STAFF,
      query: PageQuery,
      response: pageOf(Signer),
      handle: ({ caller, query }) => signers.list(caller.workspace, query),
    }),
    route({
      method: 'PUT',
      path: '/v1/signers/:name',
      summary: 'Trust a signer, or replace its definition. Signed versions are checked again',
      access: ['admin'],
      params,
      body: SignerDefinition,
      response: Signer,
      handle: ({ caller, params: { name }, body }) => signers.set(caller, name, body),
    }),
    route({
      method: 'DELETE',
      path: '/v1/signers/:name',
      summary: 'Stop trusting a signer. Signed versions are checked again',
      access: ['admin'],
      params,
      response: Signer,
      handle: ({ caller, params: { name } }) => signers.remove(caller, name),
    }),
  ];
}
