import { relative } from 'node:path';
import type { CapabilityItem } from '@capstan/api';
import { collect, type CapstanClient, type Settled } from '@capstan/client';
import { adminKeyPath, defaultDataDirectory, packagePath, type LocalServer } from '@capstan/locations';
import type { Settings } from '@capstan/settings';
import { columns, describeSync, fields } from '@capstan/terminal';
import { shellWord } from '@capstan/text';

const SHOWN_OF_EACH = 10;

/** The command that runs the CLI for this user, given how the server was started and its data directory. */
function commandFor(dataDir: string): string {
  const launcher =
    process.env.npm_lifecycle_event === 'start'
      ? `node ${shellWord(relative('.', packagePath('bin/capstan.js')))}`
      : process.env.npm_command === 'exec'
        ? 'npx capstan'
        : 'capstan';
  return dataDir === defaultDataDirectory() && !process.env.CAPSTAN_DATA_DIR
    ? launcher
    : `${launcher} --data-dir ${shellWord(dataDir)}`;
}

async function reasonFor(client: CapstanClient, { ref, version, reasons }: CapabilityItem): Promise<string> {
  const { scan } = await client.capability(`${ref}@${version}`);
  const [worst] = scan && scan.verdict !== 'pass' ? (await client.scanReport(scan.id)).findings : [];
  return worst ? `${worst.file}:${worst.line}: ${worst.message}` : (reasons[0]?.message ?? '');
}

async function describeSource(client: CapstanClient, settled: Settled, items: CapabilityItem[]): Promise<string[]> {
  const rows: string[][] = [];
  for (const admission of ['admitted', 'review', 'blocked']) {
    const group = items.filter((item) => item.admission === admission && item.status !== 'deleted');
    for (const item of group.slice(0, SHOWN_OF_EACH))
      rows.push([admission, item.ref, admission === 'admitted' ? '' : await reasonFor(client, item)]);
    if (group.length > SHOWN_OF_EACH) rows.push([admission, `and ${group.length - SHOWN_OF_EACH} more`, '']);
  }
  return ['', ...describeSync(settled), ...columns(rows, { indent: '  ', whole: true })];
}

/** What `capstan up` prints when it is ready. */
export async function welcome(
  client: CapstanClient,
  server: LocalServer,
  { dataDir, adminKey }: Settings,
  synced: Settled[],
): Promise<string[]> {
  const lines: string[] = [];
  const everything: CapabilityItem[] = [];
  for (const settled of synced) {
    const items = await collect(client.capabilities({ source: settled.run.source, all: true }));
    everything.push(...items);
    lines.push(...(await describeSource(client, settled, items)));
  }

  const capstan = commandFor(dataDir);
  const refused = everything.find(({ admission }) => admission === 'blocked' || admission === 'review');
  const suggestions =
    everything.length === 0
      ? ['source add NAME LOCATION --wait']
      : ['search "summarise what changed in this version"', refused ? `show ${shellWord(refused.ref)}` : 'list'];
  const key = adminKey ? 'the key in your adminKey setting' : `the admin key in ${adminKeyPath(dataDir)}`;
  return [
    ...lines,
    '',
    `Capstan is running at ${server.url}`,
    ...fields(
      {
        'Sign in': `The CLI on this machine is signed in. Elsewhere, send ${key} as a bearer token or set it as CAPSTAN_TOKEN.`,
        Console: `${server.url}, or signed in at once with: ${capstan} open`,
        API: `${server.url}/openapi.json, gRPC ${server.grpc}`,
        Data: dataDir,
      },
      '  ',
    ),
    '',
    'Try next, in another terminal (Ctrl-C here stops everything):',
    ...[...suggestions, 'audit verify'].map((suggestion) => `  ${capstan} ${suggestion}`),
  ];
}
