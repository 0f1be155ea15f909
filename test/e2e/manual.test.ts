import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packagePath } from '@capstan/locations';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { makeFolder } from '../support/files.js';
import { startInfrastructure } from '../support/infrastructure.js';
import { cleanEnv, launch, launchCli, type Launched } from '../support/processes.js';

const env = cleanEnv({ CAPSTAN_DATA_DIR: makeFolder(), HOME: makeFolder(), TMPDIR: makeFolder() });
const read = (page: string) => readFileSync(packagePath(page), 'utf8');
let infrastructure: Awaited<ReturnType<typeof startInfrastructure>>;
let server: Launched;

beforeAll(async () => {
  infrastructure = await startInfrastructure();
  const { databaseUrl, natsUrl } = infrastructure.urls;
  server = launchCli(['up', '--example', '--json', '--port', '0', '--grpc-port', '0'], {
    ...env,
    CAPSTAN_DATABASE_URL: databaseUrl,
    CAPSTAN_NATS_URL: natsUrl,
  });
  await server.waitFor(/\n/);
});
afterAll(() => server.stop().then(() => infrastructure.stop()));

// `npm start` has a test of its own.
it.each(['README.md', 'docs/tutorial.md'])('the commands of %s work, and print what it says', async (page) => {
  const lines = [...read(page).matchAll(/```sh\n(.*?)```/gs)]
    .flatMap(([, block]) => block!.trim().split('\n'))
    .filter((line) => !line.startsWith('npm '));
  // A reader takes a moment between commands, in which the journal catches up.
  const script = lines.map((line) => `${line.startsWith('capstan audit') ? 'sleep 1\n' : ''}${line}\necho "@@$?@@"`);
  const { stdout } = await launch('bash', ['-c', ['exec 2>&1', 'shopt -s expand_aliases', ...script].join('\n')], {
    cwd: packagePath(),
    env,
  }).ended;
  const results = [...stdout.matchAll(/(.*?)@@(\d+)@@\n/gs)];
  expect(results.length).toBeGreaterThan(5);
  for (const [at, line] of lines.entries()) {
    const [[, output, code], shown] = [results[at]!, /# → (.*)/.exec(line)?.[1]];
    expect(output, line).toContain(shown ?? '');
    expect(Number(code), `${line}\n${output}`).toBeLessThan(shown === undefined ? 1 : 2);
  }
});

it('has no link that leads nowhere', () => {
  const pages = [
    'README.md',
    'CONTRIBUTING.md',
    ...readdirSync(packagePath('docs'), { recursive: true }).map((name) => `docs/${String(name)}`),
  ];
  const anchorsOf = (page: string) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) => title!.toLowerCase().replaceAll(' ', '-'));
  const broken = pages
    .filter((page) => page.endsWith('.md'))
    .flatMap((page) =>
      [...read(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return existsSync(packagePath(target)) && (!anchor || anchorsOf(target).includes(anchor))
          ? []
          : `${page}: ${link}`;
      }),
    );
  expect(broken).toEqual([]);
});
