import type { CapabilityItem, Published } from '@capstan/api';
import { settleVersions } from '@capstan/client';
import { columns, describeProblems, repeated } from '@capstan/terminal';
import { printable } from '@capstan/text';
import type { Command } from 'commander';
import { action, type Session } from '../session.js';
import type { SignOptions } from '../signing/sign-folders.js';

const WAIT = ['--wait', 'return when it is scanned, decided and searchable; exit 1 unless it is admitted'] as const;
const VERSION = ['--as-version <version>', 'the version, where the files declare none'] as const;
const NAMESPACE = ['--namespace <namespace>', 'a reverse-DNS namespace (default: local.published)'] as const;

interface PublishOptions {
  wait?: boolean;
  namespace?: string;
  asVersion?: string;
}

const describeVersions = (items: CapabilityItem[], stateOf: (item: CapabilityItem) => string): string[] =>
  columns(items.map((item) => [`${item.ref}@${item.version}`, stateOf(item)]));

async function report(
  session: Session,
  { items: stored, warnings }: Published,
  wait: boolean | undefined,
): Promise<void> {
  const items = wait ? await settleVersions(session.client, stored) : stored;
  session.print({ items, warnings }, () => [
    ...describeVersions(items, ({ admission, status }) =>
      status === 'deleted' ? 'deleted: bring it back with "capstan undelete"' : admission,
    ),
    ...describeProblems(warnings.map((warning) => ({ ...warning, severity: 'warning' }))),
  ]);
  if (wait && items.some(({ admission }) => admission !== 'admitted')) session.refuse();
}

export function addPublishCommands(program: Command): void {
  program
    .command('publish <path>')
    .description('publish a folder, a file, a server.json or an archive; a version never changes')
    .option(...NAMESPACE)
    .option(...VERSION)
    .option('--sign-key <file>', 'sign each skill or plugin with this ECDSA private key, in PEM')
    .option('--sign-certificate <file>', "the key's certificate or its chain, in PEM (repeatable)", repeated)
    .option('--sign-passphrase-env <variable>', "the environment variable that holds the key's passphrase")
    .option(...WAIT)
    .action(
      action(
        async (session, path: string, { wait, namespace, asVersion, ...signing }: PublishOptions & SignOptions) => {
          if ((signing.signKey ?? signing.signCertificate ?? signing.signPassphraseEnv) !== undefined) {
            const { signFolders } = await import('../signing/sign-folders.js');
            for (const file of await signFolders(path, signing)) session.progress.say(`Signed: ${printable(file)}`);
          }
          const { content, name, skipped = [] } = await (await import('../upload.js')).uploadOf(path);
          for (const file of skipped) session.progress.say(`Left out ${file}, since such files hold secrets.`);
          await report(session, await session.client.publish(content, { name, namespace, version: asVersion }), wait);
        },
      ),
    );

  program
    .command('bundle <name> <member...>')
    .description('publish a bundle of versions from the catalog')
    .option('--description <text>', 'what it is for')
    .option(...NAMESPACE)
    .option(...VERSION)
    .option(...WAIT)
    .action(
      action(
        async (
          session,
          name: string,
          members: string[],
          { wait, namespace, asVersion, description }: PublishOptions & { description?: string },
        ) => {
          await report(
            session,
            await session.client.assembleBundle({
              name,
              members,
              namespace,
              version: asVersion,
              description: description ?? `The ${name} bundle.`,
            }),
            wait,
          );
        },
      ),
    );

  const printStatuses = (session: Session, items: CapabilityItem[]): void =>
    session.print({ items }, () => describeVersions(items, ({ status }) => status));
  program
    .command('deprecate <ref>')
    .description('mark a version deprecated, or all where the reference names none; they are still served')
    .requiredOption('--message <text>', 'what to use instead')
    .action(
      action(async (session, ref: string, { message }: { message: string }) =>
        printStatuses(session, await session.client.setStatus(ref, { status: 'deprecated', message })),
      ),
    );
  program
    .command('delete <ref>')
    .description('stop serving a version, or all where the reference names none')
    .action(action(async (session, ref: string) => printStatuses(session, await session.client.deleteVersions(ref))));
  program
    .command('undelete <ref>')
    .description('undo "deprecate" or "delete"')
    .action(
      action(async (session, ref: string) =>
        printStatuses(session, await session.client.setStatus(ref, { status: 'active' })),
      ),
    );

  program
    .command('tag <ref> [tag...]')
    .description("replace the tags that are added to the source's")
    .action(
      action(async (session, ref: string, tags: string[]) =>
        session.print(await session.client.setTags(ref, tags), (item) =>
          printable(`${item.ref}: ${item.tags.join(', ') || 'no tags'}`),
        ),
      ),
    );

  const alias = program.command('alias').description('name versions, as in deploy@stable');
  alias
    .command('set <ref> <alias>')
    .description('point an alias at the version that the reference names')
    .action(
      action(async (session, ref: string, name: string) =>
        session.print(await session.client.setAlias(ref, name), (item) =>
          printable(`${item.ref}@${name} is ${item.version}.`),
        ),
      ),
    );
  alias
    .command('remove <ref> <alias>')
    .description('remove an alias')
    .action(
      action(async (session, ref: string, name: string) =>
        session.print(await session.client.removeAlias(ref, name), () => 'Removed.'),
      ),
    );
}
