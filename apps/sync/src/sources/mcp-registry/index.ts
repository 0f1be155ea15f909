import { CapstanError } from '@capstan/errors';
import { membersOf, OFFICIAL_META } from '@capstan/server-json';
import { plural } from '@capstan/text';
import { z } from 'zod';
import type { FetchContext, SourceAdapter } from '../adapter.js';
import { describeUrl, get, pathOf, peek } from '../web.js';

const FILE = 'servers.json';
// The most that the official service gives.
const PAGE_SIZE = 100;
// Incremental listings overlap by this much: a change made while we page can land behind the cursor, or commit a little
// after its timestamp.
const OVERLAP_MS = 60_000;
// Everything is listed this often, since only that reveals an entry removed without a `deleted` status.
const FULL_LISTING_MS = 24 * 3_600_000;

const Page = z.object({
  servers: z.array(z.unknown()).nullable(),
  metadata: z.object({ nextCursor: z.string().nullish(), next_cursor: z.string().nullish() }).nullish(),
});
const Cursor = z.object({ since: z.number(), fullAt: z.number() });

/** The location may be the base URL, as clients take it, or the list's own. */
function listUrl(location: string): URL {
  const url = new URL(location);
  if (!/\/v0(\.1)?\/servers\/?$/.test(url.pathname))
    url.pathname = `${url.pathname.replace(/(\/v0(\.1)?)?\/*$/, '')}/v0.1/servers`;
  return url;
}

function updatedAt(server: unknown): number {
  const { updatedAt: time } = membersOf(membersOf(membersOf(server)._meta)[OFFICIAL_META]);
  return Date.parse(String(time)) || 0;
}

async function listServers(url: URL, context: FetchContext): Promise<{ servers: unknown[]; startedAt: number }> {
  const { sourceCapabilities } = context.settings.limits;
  const servers: unknown[] = [];
  const cursors = new Set<string>();
  let startedAt: number | undefined;
  for (;;) {
    const response = await get(url, context);
    // The registry's clock, since it is compared with the registry's timestamps.
    startedAt ??= Date.parse(response.headers.get('date') ?? '') || Date.now();
    const page = Page.safeParse(await context.http.json(response));
    if (!page.success)
      throw new CapstanError('source_failed', 'The answer is not a list of servers in the MCP Registry format.');
    for (const server of page.data.servers ?? []) servers.push(server);
    if (servers.length > sourceCapabilities)
      throw new CapstanError(
        'limit_exceeded',
        `The registry lists over ${plural(sourceCapabilities, 'version')} (limits.sourceCapabilities).`,
      );

    const next = page.data.metadata?.nextCursor ?? page.data.metadata?.next_cursor;
    if (!next) return { servers, startedAt };
    if (cursors.has(next)) throw new CapstanError('source_failed', "The registry's pages go round in a circle.");
    cursors.add(next);
    url.searchParams.set('cursor', next);
  }
}

/** Another registry that speaks the MCP Registry API: everything once a day, and in between only what changed. */
export const mcpRegistry: SourceAdapter = {
  type: 'mcp-registry',
  recognises: (location) => /^https?:.*\/v0(\.1(\/servers)?|\/servers)\/?$/i.test(pathOf(location)),
  describe: describeUrl,
  async isServedAt(location, context) {
    const url = listUrl(location);
    url.searchParams.set('limit', '1');
    return /^\s*\{[^]*"servers"\s*:\s*(\[|null)/.test((await peek(url, context))?.toString() ?? '');
  },
  async fetch({ location }, context) {
    const last = Cursor.safeParse(JSON.parse(context.cursor ?? 'null')).data;
    const since = last && Math.abs(Date.now() - last.fullAt) < FULL_LISTING_MS ? last.since : 0;
    const url = listUrl(location);
    url.searchParams.set('limit', String(PAGE_SIZE));
    url.searchParams.set('include_deleted', 'true');
    if (since) url.searchParams.set('updated_since', new Date(since).toISOString());

    const { servers, startedAt } = await listServers(url, context);
    const newest = servers.reduce<number>((time, server) => Math.max(time, updatedAt(server)), since);
    const cursor = {
      since: Math.max(0, Math.min(newest, startedAt - OVERLAP_MS)),
      fullAt: since && last ? last.fullAt : Date.now(),
    };
    // One to a line, so that a problem's line is the server's position in the list.
    const content = Buffer.from(`{"servers":[${servers.map((server) => JSON.stringify(server)).join(',\n')}]}`);
    const isPartial = since > 0;
    return {
      tree: context.spool.treeOf([context.spool.add(FILE, content)]),
      catalogFiles: [FILE],
      isPartial,
      listsAllVersions: !isPartial,
      cursor: JSON.stringify(cursor),
    };
  },
};
