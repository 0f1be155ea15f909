import {
  Advisory,
  type AdvisoryDetail,
  type AdvisoryQuery,
  type AffectedVersion,
  type Page,
  type PageQuery,
} from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { cutPage, decodeCursor } from '@capstan/runtime';
import { packageKeyOf } from '@capstan/scan-report';
import { z } from 'zod';
import type { ScannerDatabase } from '../database.js';
import { Prisma, type Advisory as Row } from '../generated/client.js';
import { storedEntries } from './inventories.js';

export const toAdvisory = (row: Omit<Row, 'record'>): Advisory =>
  Advisory.parse({
    ...row,
    severity: row.isMalware ? 'critical' : (row.severity ?? undefined),
    packages: row.packages.slice(0, 20),
    modified: row.modified.toISOString(),
    withdrawn: row.withdrawn?.toISOString(),
    mirror: row.mirror ?? undefined,
  });

export async function listAdvisories(
  { prisma }: ScannerDatabase,
  workspace: string,
  { limit, cursor, malware, matched, package: named }: AdvisoryQuery,
): Promise<Page<Advisory>> {
  const [, ecosystem = '', name = ''] = /^([^:]*):(.*)$/.exec(named ?? '') ?? [];
  const before = decodeCursor(cursor, z.int());
  const conditions = [
    Prisma.sql`workspace = ${workspace}`,
    before !== undefined && Prisma.sql`sequence < ${before}`,
    malware && Prisma.sql`"isMalware"`,
    matched &&
      Prisma.sql`id IN (SELECT unnest("advisoryIds") FROM inventory_packages WHERE workspace = ${workspace} AND "advisoryIds" <> '{}')`,
    named !== undefined &&
      Prisma.sql`id IN (SELECT "advisoryId" FROM advisory_packages WHERE workspace = ${workspace} AND package = ${packageKeyOf({ ecosystem, name })})`,
  ].filter((condition) => condition !== false);
  const rows = await prisma.$queryRaw<Omit<Row, 'record'>[]>`
    SELECT id, sequence, aliases, summary, "isMalware", severity, packages, modified, withdrawn, mirror
    FROM advisories WHERE ${Prisma.join(conditions, ' AND ')} ORDER BY sequence DESC LIMIT ${limit + 1}`;
  return cutPage(rows, limit, ({ sequence }) => Number(sequence), toAdvisory);
}

/** By its id, or else by an alias such as a CVE's. */
export async function readAdvisory(
  { prisma }: ScannerDatabase,
  workspace: string,
  id: string,
): Promise<AdvisoryDetail> {
  const row =
    (await prisma.advisory.findFirst({ where: { workspace, id } })) ??
    (await prisma.advisory.findFirst({ where: { workspace, aliases: { has: id } }, orderBy: { id: 'asc' } }));
  if (!row) throw new CapstanError('not_found', `There is no advisory ${id}.`);
  return { ...toAdvisory(row), record: row.record as AdvisoryDetail['record'] };
}

export async function listAffected(
  database: ScannerDatabase,
  workspace: string,
  id: string,
  { limit, cursor }: PageQuery,
): Promise<Page<AffectedVersion>> {
  const { prisma } = database;
  // An id that is not known must not read as "nothing is affected".
  await readAdvisory(database, workspace, id);
  const after = decodeCursor(cursor, z.uuid()) ?? '00000000-0000-0000-0000-000000000000';
  const rows = await prisma.$queryRaw<Omit<AffectedVersion, 'matches'>[]>`
    SELECT "versionId", ref, version FROM targets
    WHERE "versionId" > ${after}::uuid AND "versionId" IN (
      SELECT "versionId" FROM inventory_packages WHERE workspace = ${workspace} AND "advisoryIds" @> ARRAY[${id}]::text[])
    ORDER BY "versionId" LIMIT ${limit + 1}`;
  const page = cutPage(
    rows,
    limit,
    ({ versionId }) => versionId,
    (row) => row,
  );
  const items = [];
  for (const version of page.items) {
    const entries = (await storedEntries(prisma, workspace, version.versionId)) ?? [];
    const matches = entries.flatMap((entry) =>
      entry.matches
        .filter((match) => match.id === id || match.aliases.includes(id))
        .map(({ certainty, rule, severity }) => ({ package: entry.package, certainty, rule, severity })),
    );
    items.push({ ...version, matches });
  }
  return { ...page, items };
}
