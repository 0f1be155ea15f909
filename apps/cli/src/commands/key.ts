import type { Key, Role } from '@capstan/api';
import { collect } from '@capstan/client';
import { durationInSeconds, fields, fromNow, repeated, table } from '@capstan/terminal';
import type { Command } from 'commander';
import { action } from '../session.js';

interface CreateOptions {
  role: Role[];
  group?: string[];
  workspace?: string;
  expires?: number;
}

function stateOf({ revokedAt, expiresAt }: Key): string {
  if (revokedAt) return 'revoked';
  if (!expiresAt) return 'active';
  return Date.parse(expiresAt) <= Date.now() ? 'expired' : `until ${expiresAt}`;
}

export function addKeyCommands(program: Command): void {
  const key = program.command('key').description('manage API keys');

  key
    .command('create <subject>')
    .description('make a key and print it, once; policies know its holder as Client::"<subject>"')
    .requiredOption(
      '--role <role>',
      'admin, publisher, reviewer, auditor, enforcer or agent; repeat for more',
      repeated,
    )
    .option('--group <name>', 'a group for policies; repeat for more', repeated)
    .option('--workspace <name>', 'another workspace than yours')
    .option('--expires <duration>', 'such as 12h or 90d', durationInSeconds)
    .action(
      action(async (session, subject: string, { role, group, workspace, expires }: CreateOptions) => {
        const expiresAt = expires === undefined ? undefined : fromNow(expires);
        session.print(
          await session.client.createKey({ subject, roles: role, groups: group, workspace, expiresAt }),
          ({ token }) => token,
        );
      }),
    );

  key
    .command('list')
    .description('list keys')
    .action(
      action(async (session) => {
        session.print({ items: await collect(session.client.keys()) }, ({ items }) =>
          table(
            items,
            {
              ID: (k) => k.id,
              WORKSPACE: (k) => k.workspace,
              SUBJECT: (k) => k.subject,
              ROLES: (k) => k.roles.join(','),
              STATE: stateOf,
            },
            'No keys.',
          ),
        );
      }),
    );

  key
    .command('webhook <id>')
    .description("print the URL and signing secret with which ToolHive's validating webhook asks as an enforcer's key")
    .action(
      action(async (session, id: string) =>
        session.print(await session.client.keyWebhook(id), ({ url, secret }) => fields({ URL: url, Secret: secret })),
      ),
    );

  key
    .command('revoke <id>')
    .description('revoke a key')
    .action(action(async (session, id: string) => session.print(await session.client.revokeKey(id), () => 'Revoked.')));
}
