import type { ModelProvider, ModelProxy } from '@capstan/api';
import { collect } from '@capstan/client';
import { table } from '@capstan/terminal';
import { printable } from '@capstan/text';
import { Argument, Option, type Command } from 'commander';
import { readProviderKey, type ProviderKeyOptions } from '../credentials.js';
import { action, type Session } from '../session.js';

interface SetOptions extends ProviderKeyOptions {
  url?: string;
  mode: ModelProxy['mode'];
}

/** The variable that each provider's SDKs read their base URL from. Only OpenAI's expect the version in it. */
const BASE_URLS: Record<ModelProvider, { variable: string; path: string }> = {
  anthropic: { variable: 'ANTHROPIC_BASE_URL', path: '' },
  openai: { variable: 'OPENAI_BASE_URL', path: '/v1' },
  gemini: { variable: 'GOOGLE_GEMINI_BASE_URL', path: '' },
};

export function describeProxy({ name, provider, url, mode, hasKey, proxyUrl }: ModelProxy): string[] {
  const { variable, path } = BASE_URLS[provider];
  const version = /\/v1(?:beta)?$/.exec(url ?? '')?.[0];
  return [
    `The model proxy "${name}" sends to ${url ?? provider} in ${mode} mode, with ${hasKey ? 'a stored' : 'no'} key.`,
    ...(version ? [`Warning: clients add ${version} themselves, so the URL usually ends before it.`] : []),
    'Give clients a Capstan key as their API key, and this base URL:',
    `  ${variable}=${proxyUrl}${path}`,
  ].map((line) => printable(line));
}

async function set(session: Session, name: string, provider: ModelProvider, options: SetOptions): Promise<void> {
  const proxy = { provider, url: options.url, mode: options.mode, key: await readProviderKey(options) };
  session.print(await session.client.setModelProxy(name, proxy), describeProxy);
}

async function list(session: Session): Promise<void> {
  session.print({ items: await collect(session.client.modelProxies()) }, ({ items }) =>
    table(
      items,
      {
        NAME: (p) => p.name,
        PROVIDER: (p) => p.provider,
        MODE: (p) => p.mode,
        KEY: (p) => (p.hasKey ? 'stored' : 'none'),
        'BASE URL': (p) => p.proxyUrl + BASE_URLS[p.provider].path,
      },
      'No model proxies.',
    ),
  );
}

export function addProxyCommands(program: Command): void {
  const proxy = program.command('proxy').description("stand between agents and a model's provider");
  proxy
    .command('set')
    .alias('add')
    .description('create or replace a model proxy; it keeps its key unless the provider or the URL changes')
    .argument('<name>')
    .addArgument(new Argument('<provider>', 'the API that it speaks').choices(Object.keys(BASE_URLS)))
    .option('--url <url>', "where it sends requests, without the version such as /v1 (default: the provider's own)")
    .addOption(
      new Option('--key-env <variable>', "the environment variable that holds the provider's key").conflicts('keyFile'),
    )
    .option('--key-file <file>', 'the file that holds it, or - for standard input')
    .addOption(
      new Option('--mode <mode>', 'observe records what policy says of tool calls, and stops none')
        .choices(['enforce', 'observe'])
        .default('enforce'),
    )
    .action(action(set));
  proxy.command('list').description('list the model proxies, with their base URLs').action(action(list));
  proxy
    .command('show <name>')
    .description('show a model proxy, and how to point a client at it')
    .action(
      action(async (session, name: string) => session.print(await session.client.modelProxy(name), describeProxy)),
    );
  proxy
    .command('remove <name>')
    .description('remove a model proxy, and its key')
    .action(
      action(async (session, name: string) =>
        session.print(await session.client.removeModelProxy(name), () => 'Removed.'),
      ),
    );
}
