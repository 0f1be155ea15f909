import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { SBOM_MEDIA_TYPE, SbomProject, SbomQuery, type Identity } from '@capstan/api';
import { Download, route, type Route } from '@capstan/runtime';
import { RefParams } from '../catalog/params.js';
import type { RegistryDatabase } from '../database.js';
import { visibilityFor } from '../registries/view.js';
import { SbomCollector, type Scanner } from './collect.js';
import type { Sbom } from './document.js';

const CHUNK_LENGTH = 64 << 10;

/** Lets other requests in between chunks. */
async function* chunksOf(sbom: Sbom): AsyncGenerator<Buffer> {
  let chunk = '';
  for (const piece of sbom.text()) {
    if ((chunk += piece).length < CHUNK_LENGTH) continue;
    yield await setImmediate(Buffer.from(chunk));
    chunk = '';
  }
  yield Buffer.from(chunk);
}

export function sbomRoutes({ prisma }: RegistryDatabase, scanner: Scanner): Route[] {
  async function download(caller: Identity, build: (collector: SbomCollector) => Promise<Sbom>): Promise<Download> {
    const sbom = await build(new SbomCollector(prisma, scanner, caller, await visibilityFor(prisma, caller)));
    return new Download(Readable.from(chunksOf(sbom)), SBOM_MEDIA_TYPE);
  }
  return [
    route({
      method: 'GET',
      path: '/v1/capabilities/:ref/sbom',
      summary: 'Write a CycloneDX SBOM of a version, with its members and packages',
      access: 'authenticated',
      params: RefParams,
      response: SBOM_MEDIA_TYPE,
      handle: ({ caller, params }) => download(caller, (collector) => collector.ofCapability(params.ref)),
    }),
    route({
      method: 'GET',
      path: '/v1/sbom',
      summary: 'Write a CycloneDX SBOM of the workspace',
      access: 'authenticated',
      query: SbomQuery,
      response: SBOM_MEDIA_TYPE,
      handle: ({ caller, query }) => download(caller, (collector) => collector.ofWorkspace(query)),
    }),
    route({
      method: 'POST',
      path: '/v1/sbom',
      summary: "Write a CycloneDX SBOM of a project's lock file",
      access: 'authenticated',
      body: SbomProject,
      bodyLimit: { bytes: 4 << 20 },
      response: SBOM_MEDIA_TYPE,
      handle: ({ caller, body }) => download(caller, (collector) => collector.ofProject(body)),
    }),
  ];
}
