import { columns } from '@capstan/terminal';
import { printable } from '@capstan/text';
import { Option, type Command } from 'commander';
import type { SetupOptions } from '../hook/setup.js';
import { action } from '../session.js';
import { forceOption, harnessOption, userOption } from './install.js';

const optionsOf = (change: 'install' | 'remove'): Option[] => [
  harnessOption(),
  userOption(),
  forceOption(),
  new Option('--managed', "in the harnesses' admin-level settings, for every user").conflicts(['user', 'force']),
  new Option('--root <dir>', 'with --managed: under this folder in place of /, for a device manager to ship'),
  ...(change === 'remove'
    ? []
    : [
        new Option('--platform <name>', "with --managed: the machines' system").choices(['linux', 'macos']),
        new Option('--path <dirs>', "with --managed: the PATH that holds capstan and node, in place of the user's"),
        new Option('--no-sandbox', "with --managed: do not turn on the harnesses' sandboxes"),
        new Option('--model-proxy <names...>', 'with --managed: point the harnesses at these model proxies'),
        new Option('--starter-policy', 'as an admin: push the starter policy if nothing is permitted yet'),
      ]),
];

export function addHookCommands(program: Command): void {
  const hooks = program
    .command('hooks')
    .description('add the hook to harnesses, so that policy decides every tool call');
  for (const [name, description] of [
    ['install', 'add the hook, beside the hooks that are there'],
    ['remove', 'take the hook out, and leave other hooks'],
  ] as const) {
    const command = hooks.command(name).description(description);
    for (const option of optionsOf(name)) command.addOption(option);
    command.action(
      action(async (session, options: SetupOptions) => {
        const result = await (await import('../hook/setup.js')).configureHook(session, name, options);
        session.print(result, ({ harnesses, wrote, removed, notes }) => [
          ...columns([...wrote.map((path) => ['wrote', path]), ...removed.map((path) => ['removed', path])], {
            whole: true,
          }),
          ...notes.map((note) => printable(`Note: ${note}`)),
          harnesses.length > 0
            ? `The hook is wired into ${harnesses.join(', ')}.`
            : 'The hook is wired into no harness here.',
        ]);
      }),
    );
  }

  hooks
    .command('refresh')
    .description('upload decisions that were made offline, and fetch the offline policy bundle')
    .action(
      action(async (session) => {
        const result = await (
          await import('../hook/maintenance.js')
        ).refresh(session.client, session.connection().url, process.cwd());
        session.print(result, ({ uploaded, expiresAt }) => [
          `Uploaded ${uploaded} offline decisions.`,
          expiresAt === undefined
            ? 'This server allows no offline decisions.'
            : `The offline bundle is good until ${expiresAt}.`,
        ]);
      }),
    );

  program
    .command('hook <harness>')
    .description("decide the tool call on standard input, and answer in that harness's dialect")
    .option('--fallback', 'decide only in a project that has the hook')
    .action(
      action(async (session, harness: string, { fallback }: { fallback?: boolean }) =>
        (await import('../hook/hook.js')).runHook(harness, { dataDir: session.options.dataDir, isFallback: fallback }),
      ),
    );
}
