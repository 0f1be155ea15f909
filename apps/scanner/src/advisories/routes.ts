import { MAX_RECORD_BYTES } from '@capstan/advisories';
import {
  Advisory,
  AdvisoryDetail,
  AdvisoryId,
  AdvisoryImport,
  AdvisoryMirror,
  AdvisoryMirrorInput,
  AdvisoryQuery,
  AdvisoryUpload,
  AffectedVersion,
  Flag,
  Name,
  pageOf,
  PageQuery,
} from '@capstan/api';
import { actorOf, route, STAFF, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { ScannerDatabase } from '../database.js';
import type { Mirrors } from './mirrors.js';
import { listAdvisories, listAffected, readAdvisory } from './queries.js';
import { removeRecord, storeRecords } from './store.js';

const byId = z.object({ id: AdvisoryId });
const byName = z.object({ name: Name });

function mirrorRoutes(mirrors: Mirrors): Route[] {
  const path = '/v1/advisories/-/mirrors/:name';
  return [
    route({
      method: 'GET',
      path: '/v1/advisories/-/mirrors',
      summary: 'List the mirrors of OSV records',
      access: STAFF,
      query: PageQuery,
      response: pageOf(AdvisoryMirror),
      handle: ({ caller, query }) => mirrors.list(caller.workspace, query),
    }),
    route({
      method: 'GET',
      path,
      summary: 'Show a mirror and its last sync',
      access: STAFF,
      params: byName,
      response: AdvisoryMirror,
      handle: ({ caller, params }) => mirrors.read(caller.workspace, params.name),
    }),
    route({
      method: 'PUT',
      path,
      summary: 'Add or change a mirror, and sync it',
      access: ['admin'],
      params: byName,
      body: AdvisoryMirrorInput,
      response: AdvisoryMirror,
      handle: ({ caller, params, body }) => mirrors.set(caller, params.name, body),
    }),
    route({
      method: 'POST',
      path: `${path}/sync`,
      summary: 'Sync a mirror now',
      access: ['reviewer'],
      params: byName,
      query: z.object({ force: Flag.describe('Fetch its file even if it has not changed.') }),
      status: 202,
      response: AdvisoryMirror,
      handle: ({ caller, params, query }) => mirrors.request(caller.workspace, params.name, query.force),
    }),
    route({
      method: 'DELETE',
      path,
      summary: 'Remove a mirror; its records stay',
      access: ['admin'],
      params: byName,
      response: AdvisoryMirror,
      handle: ({ caller, params }) => mirrors.remove(caller, params.name),
    }),
  ];
}

export function advisoryRoutes(database: ScannerDatabase, mirrors: Mirrors): Route[] {
  return [
    route({
      method: 'POST',
      path: '/v1/advisories',
      summary: 'Import a batch of OSV records',
      access: ['admin'],
      body: AdvisoryUpload,
      bodyLimit: { bytes: MAX_RECORD_BYTES * 2 },
      response: AdvisoryImport,
      handle: ({ caller, body }) =>
        storeRecords(database, { workspace: caller.workspace, actor: actorOf(caller) }, body.records),
    }),
    route({
      method: 'GET',
      path: '/v1/advisories',
      summary: 'List advisories, the last imported first',
      access: STAFF,
      query: AdvisoryQuery,
      response: pageOf(Advisory),
      handle: ({ caller, query }) => listAdvisories(database, caller.workspace, query),
    }),
    route({
      method: 'GET',
      path: '/v1/advisories/:id',
      summary: 'Show an advisory, by its id or an alias',
      access: STAFF,
      params: byId,
      response: AdvisoryDetail,
      handle: ({ caller, params }) => readAdvisory(database, caller.workspace, params.id),
    }),
    route({
      method: 'GET',
      path: '/v1/advisories/:id/affected',
      summary: 'List the versions that an advisory matches',
      access: STAFF,
      params: byId,
      query: PageQuery,
      response: pageOf(AffectedVersion),
      handle: ({ caller, params, query }) => listAffected(database, caller.workspace, params.id, query),
    }),
    route({
      method: 'DELETE',
      path: '/v1/advisories/:id',
      summary: 'Remove an advisory, and its findings with it',
      access: ['admin'],
      params: byId,
      response: Advisory,
      handle: ({ caller, params }) => removeRecord(database, caller, params.id),
    }),
    ...mirrorRoutes(mirrors),
  ];
}
