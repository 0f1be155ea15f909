import type { Guards, Lockout } from '@capstan/api';
import { collect } from '@capstan/client';
import { durationInSeconds, fromNow, table, usageError } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { action, type Session } from '../session.js';

const whoIn = ({ principal }: Lockout): string => principal ?? 'the whole workspace';

async function printGuards(session: Session, guards: Guards): Promise<void> {
  const { yamlLinesOf } = await import('../yaml-file.js');
  session.print(guards, () => yamlLinesOf(guards).map(printable));
}

export function addGuardCommands(program: Command): void {
  const guards = program
    .command('guards')
    .description('rate limits, the loop breaker, budgets, prices, decoys and data-flow lists');
  guards
    .command('show')
    .description('print the guards, as "guards set" takes them')
    .action(action(async (session) => printGuards(session, await session.client.guards())));
  guards
    .command('set <file>')
    .description('replace the guards with those of a YAML file')
    .action(
      action(async (session, file: string) => {
        const [{ readYamlFile }, api] = await Promise.all([import('../yaml-file.js'), import('@capstan/api')]);
        await printGuards(session, await session.client.setGuards(await readYamlFile(file, api.Guards)));
      }),
    );

  program
    .command('kill [agent]')
    .description('the kill switch: deny everything to one principal, or to the workspace')
    .option('--workspace', 'every principal in the workspace')
    .requiredOption('--reason <text>', 'why; the agent is told')
    .option('--expires <duration>', 'default: until it is lifted', durationInSeconds)
    .action(
      action(
        async (
          session,
          principal: string | undefined,
          options: { workspace?: true; reason: string; expires?: number },
        ) => {
          const { workspace, reason } = options;
          if ((principal === undefined) === (workspace === undefined))
            throw usageError('Name an agent, or pass --workspace.');
          const lockout = await session.client.lockOut({
            principal,
            workspace,
            reason,
            expiresAt: options.expires === undefined ? undefined : fromNow(options.expires),
          });
          session.print(lockout, ({ id }) =>
            printable(`Locked out ${whoIn(lockout)}. Undo it with: capstan lockout lift ${id}`),
          );
        },
      ),
    );

  const lockout = program
    .command('lockout')
    .description('who is denied everything, by a kill switch, a budget or a decoy');
  lockout
    .command('list')
    .description('list the lockouts in force')
    .option('--all', 'add those that have ended')
    .action(
      action(async (session, filter: { all?: boolean }) => {
        session.print({ items: await collect(session.client.lockouts(filter)) }, ({ items }) =>
          table(
            items,
            {
              ID: (l) => l.id,
              WHO: whoIn,
              CAUSE: (l) => l.cause,
              UNTIL: (l) => l.liftedAt ?? l.expiresAt,
              REASON: (l) => l.reason,
            },
            'Nobody is locked out.',
          ),
        );
      }),
    );
  lockout
    .command('lift <id>')
    .description('end a lockout')
    .action(
      action(async (session, id: string) =>
        session.print(await session.client.liftLockout(id), (lifted) => printable(`Lifted for ${whoIn(lifted)}.`)),
      ),
    );
}
