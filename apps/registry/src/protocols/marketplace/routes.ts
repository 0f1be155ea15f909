import type { IncomingHttpHeaders } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { CapstanError } from '@capstan/errors';
import { Download, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { Transaction } from '../../database.js';
import { archiveUrl, type Archives } from '../archives.js';
import { protocolRoute } from '../protocol-route.js';
import { marketplaceOf, pluginsOf } from './catalog.js';
import type { GitServer } from './git-server.js';

const MAX_REQUEST_BYTES = 10 * 1024 * 1024;
const NO_CACHE = { 'cache-control': 'no-cache' };

const isVersion2 = (headers: IncomingHttpHeaders): boolean => String(headers['git-protocol']).includes('version=2');

function decoded(body: Buffer, headers: IncomingHttpHeaders): Buffer {
  try {
    return headers['content-encoding']?.includes('gzip')
      ? gunzipSync(body, { maxOutputLength: MAX_REQUEST_BYTES })
      : body;
  } catch {
    throw new CapstanError('invalid_request', 'The body is not gzip, or unpacks to too much.');
  }
}

export function marketplaceRoutes(prisma: Transaction, archives: Archives, git: GitServer): Route[] {
  return [
    protocolRoute(prisma, {
      path: '/marketplace.json',
      summary: 'The plugin marketplace, with archives',
      async handle({ view, baseUrl }) {
        const plugins = await pluginsOf(prisma, view);
        const digests = await archives.digests(view.workspace, 'plugin', [...plugins.values()]);
        return marketplaceOf(view, plugins, (_, plugin) => ({
          source: 'archive',
          url: archiveUrl(baseUrl, 'plugin', plugin),
          sha256: digests.get(plugin.id)?.slice('sha256:'.length),
        }));
      },
    }),
    protocolRoute(prisma, {
      path: '/marketplace.git/info/refs',
      summary: 'The plugin marketplace as a read-only git repository',
      basicAuth: true,
      query: { service: z.string().optional() },
      produces: 'application/x-git-upload-pack-advertisement',
      async handle({ view, query, headers }) {
        if (query.service !== 'git-upload-pack')
          throw new CapstanError('forbidden', 'The repository is read-only, and speaks only the smart protocol.');
        return new Download(
          await git.advertise(view, isVersion2(headers)),
          'application/x-git-upload-pack-advertisement',
          NO_CACHE,
        );
      },
    }),
    protocolRoute(prisma, {
      method: 'POST',
      path: '/marketplace.git/git-upload-pack',
      summary: 'Fetch from the marketplace repository',
      basicAuth: true,
      body: 'application/x-git-upload-pack-request',
      produces: 'application/x-git-upload-pack-result',
      handle: async ({ view, body, headers }) =>
        new Download(
          await git.upload(view, decoded(body, headers), isVersion2(headers)),
          'application/x-git-upload-pack-result',
          NO_CACHE,
        ),
    }),
  ].flat();
}
