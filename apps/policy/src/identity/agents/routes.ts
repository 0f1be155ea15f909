import {
  Agent,
  AgentSettings,
  IssuedPassport,
  Name,
  NewPassport,
  NewRevocation,
  pageOf,
  PageQuery,
  Passport,
  PassportQuery,
} from '@capstan/api';
import { bearerToken, route, SESSION_PREFIX, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { Keyring } from '../keys/keyring.js';
import type { Sessions } from '../sessions/sessions.js';
import type { Agents } from './agents.js';
import type { Passports } from './passports.js';

const ofOne = { path: '/v1/agents/:name', params: z.object({ name: Name }), response: Agent } as const;

export function agentRoutes(agents: Agents, passports: Passports, keyring: Keyring, sessions: Sessions): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/agents',
      summary: 'List agents: all for reviewers and auditors, else those that the caller owns',
      access: 'authenticated',
      query: PageQuery,
      response: pageOf(Agent),
      handle: ({ caller, query }) => agents.list(caller, query),
    }),
    route({
      ...ofOne,
      method: 'GET',
      summary: 'Show an agent',
      access: 'authenticated',
      handle: ({ caller, params }) => agents.show(caller, params.name),
    }),
    route({
      ...ofOne,
      method: 'PUT',
      summary: 'Register an agent, or replace its settings. A new key ends its passports',
      access: ['admin'],
      body: AgentSettings,
      handle: ({ caller, params, body }) => agents.set(caller, params.name, body),
    }),
    route({
      ...ofOne,
      method: 'DELETE',
      summary: 'Remove an agent, which ends its passports',
      access: ['admin'],
      handle: ({ caller, params }) => agents.remove(caller, params.name),
    }),
    route({
      method: 'POST',
      path: '/v1/passports',
      summary: "Issue a passport, as the agent's owner or an admin",
      access: 'authenticated',
      body: NewPassport,
      status: 201,
      response: IssuedPassport,
      async handle({ caller, headers, body }) {
        const token = bearerToken(headers.authorization);
        return passports.issue(
          caller,
          token.startsWith(SESSION_PREFIX) ? await sessions.keyIdOf(token) : keyring.idOf(token),
          body,
        );
      },
    }),
    route({
      method: 'GET',
      path: '/v1/passports',
      summary: 'List the passports that people issued, newest first',
      access: 'authenticated',
      query: PassportQuery,
      response: pageOf(Passport),
      handle: ({ caller, query }) => passports.list(caller, query),
    }),
    route({
      method: 'POST',
      path: '/v1/passports/-/revocations',
      summary: 'Revoke a link, and with it every link below',
      access: 'authenticated',
      body: NewRevocation,
      response: z.object({ id: z.string() }),
      handle: ({ caller, body }) => passports.revoke(caller, body),
    }),
  ];
}
