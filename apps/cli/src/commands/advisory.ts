import { existsSync } from 'node:fs';
import type { Advisory, AffectedVersion } from '@capstan/api';
import { collect } from '@capstan/client';
import { CapstanError } from '@capstan/errors';
import { describePackage } from '@capstan/scan-report';
import { fields, table, usageError, wholeNumber } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import { action, type Session } from '../session.js';
import { addMirrorCommands, describeImport } from './advisory-mirror.js';

interface ListOptions {
  package?: string;
  malware?: boolean;
  matched?: boolean;
  limit: number;
}

const severityOf = ({ withdrawn, isMalware, severity }: Advisory): string =>
  withdrawn ? 'withdrawn' : isMalware ? 'malware' : (severity ?? 'unrated');

async function importFiles(session: Session, paths: string[]): Promise<void> {
  const missing = paths.find((path) => !existsSync(path));
  if (missing !== undefined)
    throw usageError(
      `Cannot read ${missing}: there is no such file.${/^https?:/.test(missing) ? ' For a URL, use "capstan advisory mirror set".' : ''}`,
    );
  const { importRecords, readRecords } = await import('@capstan/advisories');
  async function* reads(): ReturnType<typeof readRecords> {
    for (const path of paths) yield* readRecords(path, path);
  }
  const imported = await importRecords(reads(), (records, { added, updated, unchanged }) => {
    session.progress.update(`Imported ${plural(added + updated + unchanged, 'record')}`);
    return session.client.advisories.import(records);
  });
  const { added, updated, unchanged, rejected } = imported;
  if (added + updated + unchanged + rejected === 0)
    throw new CapstanError('invalid_content', `There is no OSV record in ${paths.join(', ')}.`);
  session.print(imported, describeImport);
  if (rejected > 0) session.refuse();
}

async function list(session: Session, { limit, ...filter }: ListOptions): Promise<void> {
  const items: Advisory[] = [];
  let hasMore = false;
  for await (const item of session.client.advisories.list({ ...filter, limit: Math.min(limit + 1, 1000) })) {
    if ((hasMore = items.length === limit)) break;
    items.push(item);
  }
  session.print({ items, hasMore }, () => [
    ...table(
      items,
      { ID: (a) => a.id, SEVERITY: severityOf, PACKAGES: (a) => a.packages.join(', '), SUMMARY: (a) => a.summary },
      'There are no such advisories.',
    ),
    ...(hasMore ? ['There are more. Raise --limit, or narrow the list.'] : []),
  ]);
}

/** Adds what the registry knows of each version: its admission, and the copies that are still installed. */
async function affected(session: Session, id: string): Promise<void> {
  const { client } = session;
  const mayReadExposure = (await client.me()).roles.some((role) => ['admin', 'reviewer', 'auditor'].includes(role));
  const items: (AffectedVersion & { admission: string; copiesOut?: number; principals?: string[] })[] = [];
  for (const version of await collect(client.advisories.affected(id))) {
    const ref = `${version.ref}@${version.version}`;
    const exposure = mayReadExposure ? await client.exposure(ref) : undefined;
    const principals = exposure && [
      ...new Set([...exposure.installs, ...exposure.uses].map(({ principal }) => principal)),
    ];
    items.push({
      ...version,
      admission: (await client.capability(ref)).admission,
      copiesOut: exposure?.copiesOut,
      principals,
    });
  }
  session.print({ items }, () =>
    table(
      items.flatMap(({ matches, ...version }) => matches.map((match) => ({ ...version, ...match }))),
      {
        VERSION: (v) => `${v.ref}@${v.version}`,
        ADMISSION: (v) => v.admission,
        PACKAGE: (v) => describePackage(v.package),
        MATCH: (v) => v.certainty,
        OUT: (v) => v.copiesOut,
        WHO: (v) => v.principals?.join(', '),
      },
      'It matches no version in the catalog.',
    ),
  );
}

export function addAdvisoryCommands(program: Command): void {
  const advisory = program
    .command('advisory')
    .description("match OSV records of vulnerabilities and malware against capabilities' packages");
  advisory
    .command('import <paths...>')
    .description('import the records in files, folders or zips; exits with 1 if any is rejected')
    .action(action(importFiles));
  advisory
    .command('list')
    .description('list advisories, the last imported first')
    .option('--package <ecosystem:name>', 'only those about this package, such as npm:left-pad')
    .option('--malware', 'only records of malware')
    .option('--matched', 'only those that match a version in the catalog')
    .option('--limit <count>', 'the most to list', wholeNumber, 1000)
    .action(action(list));
  advisory
    .command('show <id>')
    .description('show an advisory, by its id or an alias')
    .action(
      action(async (session, id: string) =>
        session.print(await session.client.advisories.show(id), (shown) => [
          ...fields({
            Id: shown.id,
            Aliases: shown.aliases.join(', '),
            Severity: severityOf(shown),
            Summary: shown.summary,
            Packages: shown.packages.join(', '),
            Modified: shown.modified,
            Withdrawn: shown.withdrawn,
            Mirror: shown.mirror,
          }),
          ...(typeof shown.record.details === 'string'
            ? ['', ...shown.record.details.split(/\r?\n/).map(printable)]
            : []),
        ]),
      ),
    );
  advisory
    .command('affected <id>')
    .description('list the versions that an advisory matches, and who installed or used them')
    .action(action(affected));
  advisory
    .command('remove <id>')
    .description('remove a record, and its findings with it')
    .action(
      action(async (session, id: string) =>
        session.print(await session.client.advisories.remove(id), ({ mirror }) =>
          mirror === undefined ? 'Removed.' : `Removed. It comes back if the mirror "${mirror}" still has it.`,
        ),
      ),
    );
  addMirrorCommands(advisory);
}
