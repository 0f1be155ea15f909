import {
  ModeChange,
  Modes,
  Name,
  pageOf,
  PageQuery,
  PolicyAttribute,
  PolicyDiff,
  PolicyPack,
  PolicySet,
  PolicySetInForce,
  PolicySetInput,
  PolicySetSummary,
  PushedPolicySet,
  VersionQuery,
} from '@capstan/api';
import { ATTRIBUTES, modeOfPackRule, PACKS, textOfRule } from '@capstan/policy-evaluator';
import { route, type Route } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { z } from 'zod';
import type { PolicyDatabase } from '../database.js';
import type { PolicyChanges } from './changes.js';
import { diffSets, findSet, listVersions } from './history.js';
import type { PolicyStore } from './policy-store.js';
import { withPolicyIds } from './stored-set.js';

const params = z.object({ name: Name });
const readers = ['reviewer', 'auditor'] as const;

interface PolicyRouteParts {
  database: PolicyDatabase;
  store: PolicyStore;
  changes: PolicyChanges;
  limits: Limits;
}

export function policyRoutes({ database, store, changes, limits }: PolicyRouteParts): Route[] {
  const bodyLimit = { bytes: limits.policyBytes, setting: 'limits.policyBytes' };
  return [
    route({
      method: 'GET',
      path: '/v1/policies',
      summary: "List the policy sets in force, the organisation's included",
      access: readers,
      response: pageOf(PolicySetInForce),
      handle: ({ caller }) => ({ items: store.inForce(caller.workspace).sets.map(withPolicyIds) }),
    }),
    route({
      method: 'GET',
      path: '/v1/policies/:name',
      summary: 'Show a policy set',
      access: readers,
      params,
      query: VersionQuery,
      response: PolicySet,
      handle: async ({ caller, params: { name }, query }) =>
        withPolicyIds(await findSet(database, store, caller.workspace, name, query.version)),
    }),
    route({
      method: 'PUT',
      path: '/v1/policies/:name',
      summary: 'Replace a policy set',
      access: ['admin'],
      params,
      body: PolicySetInput,
      bodyLimit,
      response: PushedPolicySet,
      handle: ({ caller, params: { name }, body }) => changes.push(caller, name, body),
    }),
    route({
      method: 'GET',
      path: '/v1/policies/:name/versions',
      summary: "List a set's versions, newest first",
      access: readers,
      params,
      query: PageQuery,
      response: pageOf(PolicySetSummary),
      handle: ({ caller, params: { name }, query }) => listVersions(database, caller.workspace, name, query),
    }),
    route({
      method: 'GET',
      path: '/v1/policies/:name/diff',
      summary: 'Compare two versions of a set; by default the last two',
      access: readers,
      params,
      query: z.object({ from: VersionQuery.shape.version, to: VersionQuery.shape.version }),
      response: PolicyDiff,
      async handle({ caller: { workspace }, params: { name }, query }) {
        const to = await findSet(database, store, workspace, name, query.to);
        return diffSets(await findSet(database, store, workspace, name, query.from ?? Math.max(to.version - 1, 0)), to);
      },
    }),
    route({
      method: 'POST',
      path: '/v1/policies/:name/rollback',
      summary: 'Push an earlier version again',
      access: ['admin'],
      params,
      body: VersionQuery,
      response: PushedPolicySet,
      handle: ({ caller, params: { name }, body }) => changes.rollBack(caller, name, body.version),
    }),

    route({
      method: 'GET',
      path: '/v1/policies/-/packs',
      summary: 'List the built-in packs, with the mode of each rule',
      access: readers,
      response: pageOf(PolicyPack),
      handle({ caller }) {
        const { modes } = store.inForce(caller.workspace);
        return {
          items: PACKS.map((pack) => ({
            ...pack,
            rules: pack.rules.map((rule) => ({
              ...rule,
              mode: modeOfPackRule(modes, pack, rule),
              text: textOfRule(rule),
            })),
          })),
        };
      },
    }),
    route({
      method: 'GET',
      path: '/v1/policies/-/attributes',
      summary: 'List the attributes that policies can read, with their types',
      access: readers,
      response: pageOf(PolicyAttribute),
      handle: () => ({ items: ATTRIBUTES }),
    }),
    route({
      method: 'GET',
      path: '/v1/policies/-/modes',
      summary: 'Show what is switched off or only observed',
      access: readers,
      response: Modes,
      handle: ({ caller }) => store.inForce(caller.workspace).modes,
    }),
    route({
      method: 'PATCH',
      path: '/v1/policies/-/modes',
      summary: 'Enforce, observe or switch off rules, packs or the workspace',
      access: ['admin'],
      body: ModeChange,
      response: Modes,
      handle: ({ caller, body }) => changes.setModes(caller, body),
    }),
  ];
}
