import { line } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { Route } from '@capstan/runtime';
import { CAPSTAN_META, OFFICIAL_META, SERVER_SCHEMA_URL } from '@capstan/server-json';
import { truncate } from '@capstan/text';
import { z } from 'zod';
import type { Transaction } from '../database.js';
import { optional, Paging, protocolRoute, servedPage } from './protocol-route.js';
import { findServed, newestFirst, type Served } from './served.js';

const MAX_DESCRIPTION = 100;
const DEFAULT_PAGE = 30;
const kinds = ['mcp-server' as const];
const include_deleted = optional(z.stringbool());
// An unescaped "+" in a query arrives as a space.
const Instant = z
  .string()
  .transform((text) => text.replace(' ', '+'))
  .pipe(z.iso.datetime({ offset: true }));

function toServerResponse(served: Served): object {
  const { servedName: name, version, description, status, isLatest, ref, digest, scan } = served;
  const official = {
    status,
    statusMessage: served.statusMessage ?? undefined,
    publishedAt: served.publishedAt,
    updatedAt: served.updatedAt,
    isLatest,
  };
  // A version that lost its admission may be unsafe, so only its name and version are shown.
  if (status === 'deleted')
    return {
      server: { $schema: SERVER_SCHEMA_URL, name, description: 'No longer served.', version },
      _meta: { [OFFICIAL_META]: official },
    };

  const short = truncate(description.replace(/\s+/g, ' ') || served.name, MAX_DESCRIPTION);
  return {
    server: { $schema: SERVER_SCHEMA_URL, ...served.metadata, name, description: short, version },
    _meta: {
      [OFFICIAL_META]: official,
      [CAPSTAN_META]: {
        ref,
        digest,
        description,
        scan: { verdict: scan.verdict, counts: scan.counts, scannedAt: scan.scannedAt },
      },
    },
  };
}

/** The read side of the MCP Registry API v0.1. */
export function mcpRegistryRoutes(prisma: Transaction): Route[] {
  const missing = (): CapstanError => new CapstanError('not_found', 'Server not found.');
  return [
    protocolRoute(prisma, {
      path: '/v0.1/servers',
      summary: 'MCP Registry: list server versions',
      cors: true,
      query: { ...Paging, version: optional(line(300)), updated_since: optional(Instant), include_deleted },
      async handle({
        view,
        query: { updated_since: since, include_deleted: withDeleted, limit = DEFAULT_PAGE, ...query },
      }) {
        const updatedSince = since === undefined ? undefined : new Date(since);
        const includeWithdrawn = withDeleted ?? since !== undefined;
        const { items, metadata } = await servedPage(
          prisma,
          view,
          { ...query, kinds, limit, updatedSince, includeWithdrawn },
          toServerResponse,
        );
        return { servers: items, metadata };
      },
    }),
    protocolRoute(prisma, {
      path: '/v0.1/servers/:serverName/versions',
      summary: "MCP Registry: list a server's versions, newest first",
      cors: true,
      params: { serverName: line(500) },
      query: { include_deleted },
      async handle({ view, params, query }) {
        const versions = await findServed(prisma, view, {
          kinds,
          servedName: params.serverName,
          includeWithdrawn: query.include_deleted,
        });
        if (versions.length === 0) throw missing();
        return { servers: versions.sort(newestFirst).map(toServerResponse), metadata: { count: versions.length } };
      },
    }),
    protocolRoute(prisma, {
      path: '/v0.1/servers/:serverName/versions/:version',
      summary: 'MCP Registry: show a version, an alias or `latest`',
      cors: true,
      params: { serverName: line(500), version: line(300) },
      query: { include_deleted },
      async handle({ view, params: { serverName, version }, query }) {
        const [served] = await findServed(prisma, view, {
          kinds,
          servedName: serverName,
          version,
          includeWithdrawn: query.include_deleted,
        });
        if (!served) throw missing();
        return toServerResponse(served);
      },
    }),
  ].flat();
}
