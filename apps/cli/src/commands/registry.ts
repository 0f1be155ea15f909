import type { Registry } from '@capstan/api';
import { collect } from '@capstan/client';
import { fields, repeated, table } from '@capstan/terminal';
import { InvalidArgumentError, type Command } from 'commander';
import { action } from '../session.js';

type Claims = Record<string, string[]>;

function claim(text: string, previous: Claims = {}): Claims {
  const [name, value] = text.split(/=(.*)/s);
  if (!name || !value) throw new InvalidArgumentError('Expected name=value, such as groups=platform.');
  return { ...previous, [name]: [...(previous[name] ?? []), value] };
}

function audienceOf({ public: isPublic, claims }: Registry): string {
  const rules = Object.entries(claims).map(([name, values]) => `${name}=${[values].flat().join('|')}`);
  return isPublic ? 'anyone' : rules.join(' and ') || 'the workspace';
}

export function addRegistryCommands(program: Command): void {
  const registry = program.command('registry').description('choose what clients are served, and who may read it');

  registry
    .command('set <name>')
    .description('create or replace a registry; "default" is the one at the root')
    .option('--source <name>', 'a source; repeat for more, the first taking priority', repeated)
    .option('--claim <name=value>', 'a claim that readers need; repeat for more', claim)
    .option('--public', 'serve it without a credential')
    .action(
      action(async (session, name: string, options: { source?: string[]; claim?: Claims; public?: boolean }) => {
        const saved = await session.client.setRegistry(name, {
          sources: options.source ?? [],
          claims: options.claim ?? {},
          public: options.public ?? false,
        });
        const { GATEWAY_SOURCE, PUBLISHED_SOURCE } = await import('@capstan/api');
        const known = new Set([
          PUBLISHED_SOURCE,
          GATEWAY_SOURCE,
          ...(await collect(session.client.sources())).map((source) => source.name),
        ]);
        // An unknown source is only a warning. It may be listed before it is added, so that it is never unrestricted;
        // or it may be a typo, which leaves the real source unrestricted.
        for (const missing of saved.sources.filter((source) => !known.has(source)))
          session.progress.say(`Warning: there is no source "${missing}" yet.`);
        const url = session.connection().url + saved.path;
        session.print(saved, () => [
          `The registry "${name}" is served to ${audienceOf(saved)}.`,
          ...fields(
            {
              'MCP Registry and skills': url,
              'Marketplace (git)': `${url}/marketplace.git`,
              'Marketplace (JSON)': `${url}/marketplace.json`,
            },
            '  ',
          ),
        ]);
      }),
    );

  registry
    .command('list')
    .description('list the registries that you may read')
    .action(
      action(async (session) => {
        const { url } = session.connection();
        session.print({ items: await collect(session.client.registries()) }, ({ items }) =>
          table(
            items,
            {
              NAME: (r) => r.name,
              URL: (r) => url + r.path,
              READERS: audienceOf,
              SOURCES: (r) => r.sources.join(', ') || 'all',
            },
            'No registries.',
          ),
        );
      }),
    );

  registry
    .command('remove <name>')
    .description('remove a registry; sources that only it limited become visible to the whole workspace')
    .action(
      action(async (session, name: string) =>
        session.print(await session.client.removeRegistry(name), () => `Removed ${name}.`),
      ),
    );
}
