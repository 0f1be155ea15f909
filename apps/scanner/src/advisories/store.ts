import { hash } from 'node:crypto';
import { isMalware, packageKeysOf, parseRecord, ratingOf } from '@capstan/advisories';
import type { Advisory, AdvisoryImport, Identity } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, timeSlices } from '@capstan/runtime';
import { mapStrings, printable, storable, truncate } from '@capstan/text';
import { lockExceptions, type ScannerDatabase, type Transaction } from '../database.js';
import { laneOf } from './inventories.js';
import { toAdvisory } from './queries.js';

/** Who stores records: a caller, or a mirror. */
export interface Importer {
  workspace: string;
  actor?: string;
  mirror?: string;
}

interface Row {
  id: string;
  modified: string;
  digest: string;
  /** The packages to match it against: none, once it is withdrawn. */
  keys: string[];
  json: string;
}

function rowOf(given: unknown, { workspace, mirror }: Importer): Row {
  // Checked first, since a value that is nested without end cannot be copied.
  parseRecord(given);
  const value = mapStrings(given, storable);
  const record = parseRecord(value);
  const { id, aliases, modified, withdrawn, summary, details } = record;
  const [packages, digest] = [packageKeysOf(record), hash('sha256', JSON.stringify(value))];
  const columns = {
    ...{ workspace, id, aliases, packages, modified, withdrawn, mirror, digest, record: value },
    summary: truncate(printable(truncate(summary ?? details ?? '', 1000)), 300),
    isMalware: isMalware(record),
    severity: ratingOf(record)?.severity,
  };
  return { id, modified, digest, keys: withdrawn ? [] : packages, json: JSON.stringify(columns) };
}

/**
 * Puts the versions that have one of these packages ahead of any full rescan. Their cached analysis serves, so they are
 * only matched again.
 */
function makeDue(transaction: Transaction, workspace: string, packages: string[]): Promise<number> {
  return transaction.$executeRaw`
    UPDATE targets SET "dueAt" = ${new Date(0)}, "queuedUntil" = NULL
    WHERE "versionId" IN (SELECT "versionId" FROM inventory_packages WHERE workspace = ${workspace} AND package = ANY(${packages}::text[]))`;
}

/** Returns the packages that the records named. */
async function unlink(transaction: Transaction, workspace: string, ids: string[]): Promise<string[]> {
  const rows = await transaction.$queryRaw<{ package: string }[]>`
    DELETE FROM advisory_packages WHERE workspace = ${workspace} AND "advisoryId" = ANY(${ids}::text[]) RETURNING package`;
  return rows.map((row) => row.package);
}

/** The rows that say something new. Of two records with one id, the one that was modified later holds. */
async function newsAmong(
  transaction: Transaction,
  workspace: string,
  rows: Row[],
): Promise<(Row & { isNew: boolean })[]> {
  const stored = await transaction.$queryRaw<{ id: string; modified: Date; digest: string }[]>`
    SELECT id, modified, digest FROM advisories WHERE workspace = ${workspace} AND id = ANY(${rows.map(({ id }) => id)}::text[])`;
  const known = new Map(stored.map(({ id, modified, digest }) => [id, { modified: modified.toISOString(), digest }]));
  const news = new Map<string, Row & { isNew: boolean }>();
  for (const row of rows) {
    const last = news.get(row.id) ?? known.get(row.id);
    if (!last || (row.modified >= last.modified && row.digest !== last.digest))
      news.set(row.id, { ...row, isNew: !known.has(row.id) });
  }
  return [...news.values()];
}

/** Stores a batch of OSV records. One that is not valid is reported, and the others are stored. */
export async function storeRecords(
  database: ScannerDatabase,
  importer: Importer,
  records: unknown[],
): Promise<AdvisoryImport> {
  const { workspace, actor, mirror } = importer;
  const [rows, problems]: [Row[], AdvisoryImport['problems']] = [[], []];
  await timeSlices.map(laneOf(workspace), [...records.entries()], ([at, record]) => {
    try {
      rows.push(rowOf(record, importer));
    } catch (error) {
      problems.push({ place: `records.${at}`, message: messageOf(error) });
    }
  });
  const rejections = { rejected: problems.length, problems: problems.slice(0, 100) };
  // Most of a mirror is known already, and that should not hold up scans.
  if ((await newsAmong(database.prisma, workspace, rows)).length === 0)
    return { added: 0, updated: 0, unchanged: rows.length, versions: 0, ...rejections };

  return database.transaction(async (transaction, emit) => {
    await lockExceptions(transaction, workspace, 'sole');
    const news = await newsAmong(transaction, workspace, rows);
    const ids = news.map(({ id }) => id);
    const links = news.flatMap(({ id, keys }) => keys.map((key) => ({ workspace, package: key, advisoryId: id })));
    await transaction.$executeRaw`
      INSERT INTO advisories (workspace, id, aliases, summary, "isMalware", severity, packages, modified, withdrawn, mirror, digest, record)
      SELECT workspace, id, aliases, summary, "isMalware", severity, packages, modified, withdrawn, mirror, digest, record
      FROM jsonb_populate_recordset(NULL::advisories, ${`[${news.map(({ json }) => json).join()}]`}::jsonb)
      ON CONFLICT (workspace, id) DO UPDATE SET
        aliases = excluded.aliases, summary = excluded.summary, "isMalware" = excluded."isMalware", severity = excluded.severity,
        packages = excluded.packages, modified = excluded.modified, withdrawn = excluded.withdrawn, mirror = excluded.mirror,
        digest = excluded.digest, record = excluded.record`;
    const before = await unlink(transaction, workspace, ids);
    await transaction.$executeRaw`
      INSERT INTO advisory_packages SELECT * FROM jsonb_populate_recordset(NULL::advisory_packages, ${JSON.stringify(links)}::jsonb)`;
    const versions = await makeDue(transaction, workspace, [...before, ...links.map((link) => link.package)]);
    if (ids.length > 0)
      emit(events.advisoriesImported, { workspace, actor, data: { ids, mirror, versionCount: versions } });
    const added = news.filter(({ isNew }) => isNew).length;
    return { added, updated: news.length - added, unchanged: rows.length - news.length, versions, ...rejections };
  });
}

export function removeRecord(database: ScannerDatabase, caller: Identity, id: string): Promise<Advisory> {
  const { workspace } = caller;
  return database.transaction(async (transaction, emit) => {
    await lockExceptions(transaction, workspace, 'sole');
    const row = await transaction.advisory.findFirst({ where: { workspace, id }, omit: { record: true } });
    if (!row) throw new CapstanError('not_found', `There is no advisory ${id}.`);
    await transaction.advisory.deleteMany({ where: { workspace, id } });
    const versions = await makeDue(transaction, workspace, await unlink(transaction, workspace, [id]));
    emit(events.advisoryRemoved, {
      workspace,
      actor: actorOf(caller),
      subject: id,
      data: { id, versionCount: versions },
    });
    return toAdvisory(row);
  });
}
