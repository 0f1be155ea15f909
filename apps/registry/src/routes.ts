import {
  CapabilityDetail,
  CapabilityItem,
  CapabilityQuery,
  CatalogSummary,
  line,
  Name,
  pageOf,
  PageQuery,
} from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { Download, route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { BlobStore } from './blobs.js';
import { archiveOf } from './catalog/archive.js';
import { listCapabilities, listVersions, summarise } from './catalog/list.js';
import { resolveCapability, resolveVersion } from './catalog/resolve.js';
import { STAFF, toDetail } from './catalog/views.js';
import type { RegistryDatabase } from './database.js';

const RefParams = z.object({
  ref: line(1000).describe('`[kind:]namespace/name[@version]` or a unique name, percent-encoded.'),
});

export function registryRoutes({ prisma }: RegistryDatabase, blobs: BlobStore): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/capabilities',
      summary: 'List capabilities',
      access: 'authenticated',
      query: CapabilityQuery,
      response: pageOf(CapabilityItem),
      handle: ({ caller, query }) => listCapabilities(prisma, caller, query),
    }),
    route({
      method: 'GET',
      path: '/v1/capabilities/-/summary',
      summary: 'Count capabilities by admission',
      access: STAFF,
      query: z.object({ source: Name.optional() }),
      response: CatalogSummary,
      handle: ({ caller, query }) => summarise(prisma, caller.workspace, query.source),
    }),
    route({
      method: 'GET',
      path: '/v1/capabilities/:ref',
      summary: 'Show a version',
      access: 'authenticated',
      params: RefParams,
      response: CapabilityDetail,
      async handle({ caller, params }) {
        const { capability, version } = await resolveVersion(prisma, caller, params.ref);
        return toDetail(capability, version);
      },
    }),
    route({
      method: 'GET',
      path: '/v1/capabilities/:ref/versions',
      summary: "List a capability's versions, newest first",
      access: 'authenticated',
      params: RefParams,
      query: PageQuery,
      response: pageOf(CapabilityItem),
      handle: async ({ caller, params, query }) =>
        listVersions(prisma, caller, await resolveCapability(prisma, caller, params.ref), query),
    }),
    route({
      method: 'GET',
      path: '/v1/capabilities/:ref/archive',
      summary: 'Download an admitted version as a gzipped tar',
      access: 'authenticated',
      params: RefParams,
      response: 'application/gzip',
      async handle({ caller, params }) {
        const { capability, version } = await resolveVersion(prisma, caller, params.ref);
        const { ref, admission, status, digest, files } = toDetail(capability, version);
        if (admission !== 'admitted')
          throw new CapstanError('not_admitted', `${ref}@${version.version} is not admitted: it is ${admission}.`);
        if (status === 'deleted') throw new CapstanError('not_found', `${ref} was deleted from its source.`);
        return new Download(archiveOf(blobs.read(caller.workspace, files)), 'application/gzip', {
          'capstan-digest': digest,
        });
      },
    }),
    route({
      method: 'GET',
      path: '/v1/capabilities/:ref/file',
      summary: 'Read one file of any version, to review it',
      access: ['reviewer'],
      params: RefParams,
      query: z.object({ path: line(4096) }),
      response: 'application/octet-stream',
      async handle({ caller, params, query }) {
        const { capability, version } = await resolveVersion(prisma, caller, params.ref);
        const wanted = toDetail(capability, version).files.filter(({ path }) => path === query.path);
        for await (const { content } of blobs.read(caller.workspace, wanted))
          return new Download(content, 'application/octet-stream');
        throw new CapstanError('not_found', `${capability.ref}@${version.version} has no file ${query.path}.`);
      },
    }),
  ];
}
