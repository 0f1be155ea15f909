import {
  CapabilityDetail,
  CapabilityItem,
  CapabilityQuery,
  CatalogSummary,
  line,
  Name,
  pageOf,
  PageQuery,
  VersionDiff,
} from '@capstan/api';
import { tarGzOf } from '@capstan/archive';
import { CapstanError } from '@capstan/errors';
import { Download, hasRole, route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { BlobStore } from '../blobs.js';
import type { RegistryDatabase } from '../database.js';
import { visibilityFor } from '../registries/view.js';
import { diffVersions } from './diff.js';
import { listCapabilities, listVersions, summarise } from './list.js';
import { RefParams } from './params.js';
import { requiredBy } from './requirements.js';
import { resolveCapability, resolveVersion } from './resolve.js';
import { filesOf, toDetail } from './views.js';

export function catalogRoutes({ prisma }: RegistryDatabase, blobs: BlobStore): Route[] {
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
      access: 'authenticated',
      query: z.object({ source: Name.optional().describe('An agent must name one that it can see.') }),
      response: CatalogSummary,
      async handle({ caller, query: { source } }) {
        const visibility = await visibilityFor(prisma, caller);
        if (!visibility.isStaff && (source === undefined || visibility.hiddenSources.includes(source)))
          throw new CapstanError(
            'forbidden',
            'This needs the role publisher, reviewer, auditor or admin, or a source that you can see.',
          );
        return summarise(prisma, caller.workspace, source, visibility);
      },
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
        const requires = await requiredBy(prisma, caller, capability, version);
        return { ...(await toDetail(prisma, capability, version)), requires };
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
        const { admission, status, digest } = version;
        const ref = `${capability.ref}@${version.version}`;
        if (admission !== 'admitted')
          throw new CapstanError('not_admitted', `${ref} is not admitted: it is ${admission}.`);
        if (status === 'deleted') throw new CapstanError('not_found', `${ref} was deleted.`);
        return new Download(tarGzOf(blobs.read(caller.workspace, filesOf(version))), 'application/gzip', {
          'capstan-digest': digest,
        });
      },
    }),
    route({
      method: 'GET',
      path: '/v1/capabilities/:ref/file',
      summary: 'Read one file of an admitted version; reviewers and publishers, of any',
      access: 'authenticated',
      params: RefParams,
      query: z.object({ path: line(4096) }),
      response: 'application/octet-stream',
      async handle({ caller, params, query }) {
        const { capability, version } = await resolveVersion(prisma, caller, params.ref);
        if (
          (version.admission !== 'admitted' || version.status === 'deleted') &&
          !hasRole(caller, ['reviewer', 'publisher'])
        )
          throw new CapstanError(
            'forbidden',
            'Reading what is not admitted needs the role reviewer, publisher or admin.',
          );
        const file = filesOf(version).find(({ path }) => path === query.path);
        if (!file)
          throw new CapstanError('not_found', `${capability.ref}@${version.version} has no file ${query.path}.`);
        return new Download(await blobs.readOne(caller.workspace, file), 'application/octet-stream');
      },
    }),
    route({
      method: 'GET',
      path: '/v1/capabilities/:ref/diff',
      summary: 'Compare the files of two versions; by default the last admitted and the newest',
      access: ['reviewer', 'publisher'],
      params: RefParams,
      query: z.object({ from: line(300).optional(), to: line(300).optional() }),
      response: VersionDiff,
      handle: ({ caller, params, query }) => diffVersions(prisma, blobs, caller, params.ref, query),
    }),
  ];
}
