import {
  AliasName,
  CapabilityItem,
  NewBundle,
  pageOf,
  PageQuery,
  Published,
  PublishQuery,
  ReviewDecision,
  StatusChange,
  TagList,
} from '@capstan/api';
import { route, STAFF, type Route } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { listHeld, reviewVersion } from '../admission/review.js';
import type { BlobStore } from '../blobs.js';
import { RefParams } from '../catalog/params.js';
import type { RegistryDatabase } from '../database.js';
import { assembleBundle } from './assemble.js';
import { removeAlias, setAlias, setStatus, setTags } from './curate.js';
import { publisherOf, publishUpload } from './publish.js';

const access = ['publisher'] as const;
const AliasParams = RefParams.extend({ alias: AliasName });

export function governanceRoutes(database: RegistryDatabase, blobs: BlobStore, limits: Limits): Route[] {
  return [
    route({
      method: 'POST',
      path: '/v1/capabilities',
      summary: 'Publish what a zip, a tar or a server.json holds; a used version with other content is a 409',
      access,
      query: PublishQuery,
      body: 'application/octet-stream',
      bodyLimit: { bytes: limits.capabilityBytes, setting: 'limits.capabilityBytes' },
      status: 201,
      response: Published,
      handle: ({ caller, query, body }) => publishUpload(database, blobs, limits, publisherOf(caller), body, query),
    }),
    route({
      method: 'POST',
      path: '/v1/capabilities/-/bundles',
      summary: 'Publish a bundle of versions from the catalog',
      access,
      body: NewBundle,
      status: 201,
      response: Published,
      handle: async ({ caller, body }) => ({
        items: await assembleBundle(database, blobs, limits, caller, body),
        warnings: [],
      }),
    }),
    route({
      method: 'DELETE',
      path: '/v1/capabilities/:ref',
      summary: 'Mark a version deleted, or all where the reference names none; a member of a bundle is a 409',
      access,
      params: RefParams,
      response: pageOf(CapabilityItem),
      handle: async ({ caller, params }) => ({ items: await setStatus(database, caller, params.ref, 'deleted') }),
    }),
    route({
      method: 'PUT',
      path: '/v1/capabilities/:ref/status',
      summary: 'Deprecate or restore a version, or all where the reference names none',
      access,
      params: RefParams,
      body: StatusChange,
      response: pageOf(CapabilityItem),
      handle: async ({ caller, params, body }) => ({
        items: await setStatus(database, caller, params.ref, body.status, body.message),
      }),
    }),
    route({
      method: 'PUT',
      path: '/v1/capabilities/:ref/tags',
      summary: "Replace the tags that are added to the source's",
      access,
      params: RefParams,
      body: TagList,
      response: CapabilityItem,
      handle: ({ caller, params, body }) => setTags(database, caller, params.ref, body.tags),
    }),
    route({
      method: 'PUT',
      path: '/v1/capabilities/:ref/aliases/:alias',
      summary: 'Point an alias at the version that the reference names',
      access,
      params: AliasParams,
      response: CapabilityItem,
      handle: ({ caller, params }) => setAlias(database, caller, params.ref, params.alias),
    }),
    route({
      method: 'DELETE',
      path: '/v1/capabilities/:ref/aliases/:alias',
      summary: 'Remove an alias',
      access,
      params: AliasParams,
      response: CapabilityItem,
      handle: ({ caller, params }) => removeAlias(database, caller, params.ref, params.alias),
    }),
    route({
      method: 'GET',
      path: '/v1/capabilities/-/reviews',
      summary: 'List the versions held for review, oldest first',
      access: STAFF,
      query: PageQuery,
      response: pageOf(CapabilityItem),
      handle: ({ caller, query }) => listHeld(database.prisma, caller.workspace, query),
    }),
    route({
      method: 'POST',
      path: '/v1/capabilities/:ref/review',
      summary: 'Approve or reject a held version',
      access: ['reviewer'],
      params: RefParams,
      body: ReviewDecision,
      response: CapabilityItem,
      handle: ({ caller, params, body }) => reviewVersion(database, caller, params.ref, body),
    }),
  ];
}
