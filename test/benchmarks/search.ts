// Recall and latency of tool search, through the running service.
import { readFileSync } from 'node:fs';
import { settle, type CapstanClient } from '@capstan/client';
import { makeFolder } from '../support/files.js';
import { serverWithTools } from '../support/samples.js';
import { dataPath } from '../support/shared-data.js';
import { percentile, withCapstan } from './harness.js';

const linesOf = (set: string, file: string) =>
  readFileSync(dataPath('search', set, `${file}.jsonl`), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

/** Syncs a set's tools as MCP servers into a server of their own. Tools that have no server get one named "tools". */
async function load(client: CapstanClient, set: string, copies = 1) {
  const tools = linesOf(set, 'tools');
  const servers = [...new Set(tools.map(({ server }) => server as string))];
  const nameOf = (server: string, copy = 0) =>
    `org.copy${copy}.s${servers.indexOf(server)}/${server.replace(/[^\w.-]+/g, '-').replace(/^\W+|\W+$/g, '') || 'tools'}`;
  const files = servers.flatMap((server) => {
    const own = tools.filter((tool) => tool.server === server).map(({ name, description }) => ({ name, description }));
    return Array.from({ length: copies }, (_, copy) => [
      `${nameOf(server, copy)}/server.json`,
      JSON.stringify(serverWithTools(nameOf(server, copy), own)),
    ]);
  });

  // A scan that holds a server would take its tools out of the measurement.
  await client.pushPolicies('admission', 'permit (principal, action == Action::"admit", resource);');
  await settle(
    client,
    (await client.addSource({ name: 'tools', location: makeFolder(Object.fromEntries(files)) })).lastRun!,
  );
  const found = new Map(tools.map(({ id, server, name }) => [id, { ref: `mcp-server:${nameOf(server)}`, name }]));
  return {
    client,
    queries: linesOf(set, 'queries').map(({ query, relevant }) => ({
      query: query as string,
      wanted: (relevant as string[]).map((id) => found.get(id)!),
    })),
  };
}

async function measure(title: string, { client, queries }: Awaited<ReturnType<typeof load>>) {
  const [ranks, times]: [number[], number[]] = [[], []];
  for (const { query, wanted } of queries) {
    const start = performance.now();
    const { items } = await client.search(query, { kind: 'tool', limit: 5 });
    times.push(performance.now() - start);
    const isSame = (a: string, b: string) =>
      a.replace(/copy\d+/, '').toLowerCase() === b.replace(/copy\d+/, '').toLowerCase();
    ranks.push(items.findIndex((item) => wanted.some(({ ref, name }) => name === item.name && isSame(ref, item.ref))));
  }
  const share = (test: (rank: number) => boolean) => ((100 * ranks.filter(test).length) / ranks.length).toFixed(1);
  console.log(
    `${title}: ${ranks.length} queries, recall ${share((rank) => rank === 0)} at 1 and ${share((rank) => rank >= 0)} at 5; p50 ${percentile(times, 0.5).toFixed(1)} ms, p95 ${percentile(times, 0.95).toFixed(1)} ms`,
  );
}

export async function searchQuality() {
  for (const set of ['azure-mcp', 'skillsbench', 'metatool', 'mcp-tools']) {
    await withCapstan(['up'], {}, async (admin) => {
      const { client, queries } = await load(admin, set);
      await measure(set, { client, queries });
      if (set === 'azure-mcp')
        await measure('  the half that no weight was chosen on', {
          client,
          queries: queries.filter((_, at) => at % 2 === 1),
        });
      if (set !== 'metatool') return;
      for (const { query, wanted } of queries.slice(0, 1000)) await client.giveFeedback({ query, ...wanted[0]! });
      await measure('  its second half, after learning from the first', { client, queries: queries.slice(1000) });
    });
  }
}

export const searchAtScale = () =>
  withCapstan(['up'], {}, async (admin) => {
    const loaded = await load(admin, 'mcp-tools', 36);
    await measure(`${(await loaded.client.searchStatus()).documents} tools and servers`, loaded);
  });
