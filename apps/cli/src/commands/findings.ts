import type { ScanException } from '@capstan/api';
import { collect } from '@capstan/client';
import { durationInSeconds, fromNow, table, usageError } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { action } from '../session.js';

const describe = ({ id, rule, ref, expiresAt }: ScanException): string =>
  printable(`${rule} is excepted for this content of ${ref} until ${expiresAt} (${id}).`);

export function addFindingCommands(program: Command): void {
  program
    .command('findings [ref]')
    .description("list the findings of each version's latest scan")
    .option('--severity <level>', 'the mildest to show', 'medium')
    .option('--rule <id>', 'only from this rule')
    .action(
      action(async (session, given: string | undefined, filter: { severity: string; rule?: string }) => {
        const { versionId } = given === undefined ? {} : await session.client.capability(given);
        session.print({ items: await collect(session.client.findings({ ...filter, versionId })) }, ({ items }) =>
          table(
            items,
            {
              SEVERITY: (f) => (f.exceptionId ? `${f.severity}, excepted` : f.severity),
              RULE: (f) => f.rule,
              VERSION: (f) => `${f.ref}@${f.version}`,
              PLACE: (f) => `${f.file}:${f.line}`,
              MESSAGE: (f) => f.message,
            },
            'There are no such findings.',
          ),
        );
      }),
    );

  program
    .command('behaviour')
    .description('list the versions that contact a host, run a command, or read a variable or a path')
    .option('--host <host>', 'contacts this host, or one below this domain')
    .option('--command <program>', 'runs this program')
    .option('--variable <name>', 'reads this environment variable')
    .option('--path <path>', 'reads this path, or one inside it')
    .action(
      action(async (session, { host, command, variable, path }: Partial<Record<string, string>>) => {
        if ((host ?? command ?? variable ?? path) === undefined)
          throw usageError('Give --host, --command, --variable or --path. In each, * matches any text.');
        const items = await collect(session.client.byBehaviour({ host, command, variable, path }));
        session.print({ items }, () =>
          table(
            items,
            {
              VERSION: (m) => `${m.ref}@${m.version}`,
              VERDICT: (m) => m.verdict,
              MATCHED: (m) => Object.values(m.matched).flat().join(', ') || 'unknown: its scan did not finish',
            },
            'No scan shows that.',
          ),
        );
      }),
    );

  program
    .command('rescan [ref]')
    .description('scan one version again, or all of them')
    .action(
      action(async (session, given: string | undefined) => {
        const { versionId } = given === undefined ? {} : await session.client.capability(given);
        session.print(
          await session.client.rescan({ versionId }),
          ({ versions }) => `Versions queued for a scan: ${versions}.`,
        );
      }),
    );

  const exception = program
    .command('exception')
    .description('accept the findings of one rule in one content, for a time');
  exception
    .command('add <ref> <rule>')
    .description("except a rule for a version's exact content")
    .requiredOption('--reason <text>', 'why, for the journal')
    .requiredOption('--expires <duration>', 'for how long, such as 30d', durationInSeconds)
    .action(
      action(async (session, ref: string, rule: string, { reason, expires }: { reason: string; expires: number }) => {
        const { digest } = await session.client.capability(ref);
        const expiresAt = fromNow(expires);
        session.print(await session.client.addException({ digest, rule, reason, expiresAt }), describe);
      }),
    );
  exception
    .command('list')
    .description('list the exceptions in force')
    .option('--all', 'add those that expired or were revoked')
    .action(
      action(async (session, filter: { all?: boolean }) => {
        session.print({ items: await collect(session.client.exceptions(filter)) }, ({ items }) =>
          table(
            items,
            {
              ID: (e) => e.id,
              RULE: (e) => e.rule,
              REF: (e) => e.ref,
              UNTIL: (e) => e.revokedAt ?? e.expiresAt,
              BY: (e) => e.createdBy,
              REASON: (e) => e.reason,
            },
            'There are no exceptions.',
          ),
        );
      }),
    );
  exception
    .command('revoke <id>')
    .description('end an exception now')
    .action(
      action(async (session, id: string) =>
        session.print(await session.client.revokeException(id), ({ rule, ref }) =>
          printable(`${rule} counts again for ${ref}.`),
        ),
      ),
    );
}
