import { writeFile } from 'node:fs/promises';
import type { CapabilityDetail, CapabilityItem, ScanReport } from '@capstan/api';
import { collect } from '@capstan/client';
import { hasCode, messageOf, systemCodeOf } from '@capstan/errors';
import { columns, describeFindings, fields, table, usageError } from '@capstan/terminal';
import { formatBytes, printable } from '@capstan/text';
import type { Command } from 'commander';
import { action, type Session } from '../session.js';
import { describeSigning } from './signer.js';

const stateOf = ({ status, admission }: CapabilityItem): string =>
  status === 'active' ? admission : status === 'deleted' ? status : `${admission}, ${status}`;

type Scanned = Partial<Pick<ScanReport, 'findings' | 'behaviour' | 'proposedPermissions'>>;

async function scanOf(session: Session, { scan }: CapabilityDetail): Promise<Scanned> {
  try {
    const { findings, behaviour, proposedPermissions } = scan ? await session.client.scanReport(scan.id) : {};
    return { findings, behaviour, proposedPermissions };
  } catch (error) {
    if (hasCode(error, 'forbidden')) return {};
    throw error;
  }
}

function describe(shown: CapabilityDetail & Scanned & { versions: CapabilityItem[] }): string[] {
  const { provenance, findings = [], files, versions, members = [], tools = [] } = shown;
  return [
    ...fields({
      Ref: shown.ref,
      Version: shown.version,
      Description: shown.description,
      Admission: stateOf(shown),
      Because: shown.reasons.map(({ policyId, message }) => `${message} [${policyId}]`).join(' ') || undefined,
      Installs: shown.installs,
      Notice: shown.statusMessage,
      Aliases: shown.aliases.join(', ') || undefined,
      Tags: shown.tags.join(', ') || undefined,
      Requires: shown.requires?.map(({ wanted, standing }) => `${wanted} (${standing})`).join(', '),
      Tools: tools.map(({ name }) => name).join(', ') || undefined,
      Permissions: shown.permissions && JSON.stringify(shown.permissions),
      Proposed: shown.proposedPermissions && JSON.stringify(shown.proposedPermissions),
      Hosts: shown.behaviour?.hosts.join(', ') || undefined,
      Commands: shown.behaviour?.commands.join(', ') || undefined,
      Reads: [...(shown.behaviour?.paths ?? []), ...(shown.behaviour?.variables ?? [])].join(', ') || undefined,
      Digest: shown.digest,
      Signature: shown.scan?.signing && describeSigning(shown.scan.signing),
      Source: `${provenance.source} (${provenance.location})`,
      Commit: provenance.commit,
      Path: provenance.path || '.',
      'Listed in': provenance.listedIn,
    }),
    ...(findings.length > 0 ? ['', 'Findings', ...describeFindings(findings)] : []),
    ...(members.length > 0
      ? [
          '',
          'Members',
          ...columns(
            members.map((member) => [`${member.ref}@${member.version}`, stateOf(member)]),
            { indent: '  ' },
          ),
        ]
      : []),
    '',
    'Files',
    ...columns(
      files
        .filter(({ fromMember }) => !fromMember)
        .map(({ path, size, executable }) => [path, formatBytes(size) + (executable ? ', executable' : '')]),
      { indent: '  ' },
    ),
    ...(versions.length > 1
      ? [
          '',
          'Versions',
          ...columns(
            versions.map((each) => [each.version, stateOf(each)]),
            { indent: '  ' },
          ),
        ]
      : []),
  ];
}

export function addCatalogCommands(program: Command): void {
  program
    .command('list')
    .description('list what is admitted')
    .option('--kind <kind>', 'only this kind')
    .option('--source <name>', 'only from this source')
    .option('--tag <tag>', 'only with this tag')
    .option('--all', 'add what is not admitted')
    .action(
      action(async (session, filter: { kind?: string; source?: string; tag?: string; all?: boolean }) => {
        session.print({ items: await collect(session.client.capabilities(filter)) }, ({ items }) =>
          table(
            items,
            {
              REF: (c) => c.ref,
              VERSION: (c) => c.version,
              STATE: stateOf,
              INSTALLS: (c) => c.installs,
              DESCRIPTION: (c) => c.description,
            },
            filter.all
              ? 'Nothing here yet. Add a source with: capstan source add NAME LOCATION'
              : 'Nothing is admitted. See the rest with --all.',
          ),
        );
      }),
    );

  program
    .command('show <ref>')
    .description('show a version, its findings and why it has its admission')
    .action(
      action(async (session, ref: string) => {
        const detail = await session.client.capability(ref);
        session.print(
          {
            ...detail,
            ...(await scanOf(session, detail)),
            versions: await collect(session.client.versions(detail.ref)),
          },
          describe,
        );
      }),
    );

  program
    .command('download <ref>')
    .description('save an admitted version as a gzipped tar')
    .option('-o, --output <file>', 'the file to write (default: <name>-<version>.tar.gz, never replaced)')
    .action(
      action(async (session, ref: string, { output }: { output?: string }) => {
        const { name, version, digest, ...detail } = await session.client.capability(ref);
        const file = output ?? `${name}-${version}.tar.gz`.replaceAll('/', '-');
        const archive = await session.client.archive(`${detail.ref}@${version}`);
        await writeFile(file, archive, { flag: output ? 'w' : 'wx' }).catch((error: unknown) => {
          throw usageError(
            systemCodeOf(error) === 'EEXIST'
              ? `${file} exists. Name a file with --output.`
              : `Cannot write ${file}: ${messageOf(error)}`,
          );
        });
        session.print({ ref: detail.ref, version, digest, file }, () => `Saved ${printable(file)}.`);
      }),
    );
}
