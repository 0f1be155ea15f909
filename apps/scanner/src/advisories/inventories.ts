// A version's inventory is its packages, each with the advisories that match it.
import { findingFor, matchesOf, parseRecord, type InventoryEntry, type OsvRecord } from '@capstan/advisories';
import type { scannerProto } from '@capstan/grpc';
import { inBatches, timeSlices, type Lane } from '@capstan/runtime';
import { packageKeyOf, worstFirst, type Finding, type Report } from '@capstan/scan-report';
import type { ScannerDatabase, Transaction } from '../database.js';

const MAX_FINDINGS = 500;
const ENTRIES_PER_MESSAGE = 200;

interface Scanned {
  job: { versionId: string };
  report: Report;
}
type Matched<Result = Scanned> = Result & { entries: InventoryEntry[] | undefined };

export const laneOf = (workspace: string): Lane => ({ workspace, subject: 'advisories' });

export async function storedEntries(
  transaction: Transaction,
  workspace: string,
  versionId: string,
): Promise<InventoryEntry[] | undefined> {
  const [row] = await transaction.$queryRaw<{ json: string }[]>`
    SELECT entries::text AS json FROM inventories WHERE "versionId" = ${versionId}::uuid AND workspace = ${workspace}`;
  return row && (JSON.parse(row.json) as InventoryEntry[]);
}

/** The records that name each package, oldest first. */
async function recordsByPackage(
  transaction: Transaction,
  workspace: string,
  keys: string[],
): Promise<Map<string, OsvRecord[]>> {
  const byPackage = new Map<string, OsvRecord[]>();
  if (keys.length === 0) return byPackage;
  const rows = await transaction.$queryRaw<{ package: string; json: string }[]>`
    SELECT p.package, (a.record - 'references' - 'credits')::text AS json
    FROM advisory_packages p JOIN advisories a ON a.workspace = p.workspace AND a.id = p."advisoryId"
    WHERE p.workspace = ${workspace} AND p.package = ANY(${keys}::text[]) ORDER BY a.sequence`;
  await timeSlices.map(laneOf(workspace), rows, (row) =>
    byPackage.set(row.package, [...(byPackage.get(row.package) ?? []), parseRecord(JSON.parse(row.json))]),
  );
  return byPackage;
}

/** Every match that holds or blocks is kept, so that excepting some can never uncover one that was dropped. */
function findingsOf(entries: InventoryEntry[]): Finding[] {
  return entries
    .flatMap((entry) => entry.matches.map((match) => findingFor(entry.package, match)))
    .sort(worstFirst)
    .filter(({ severity }, at) => at < MAX_FINDINGS || severity === 'critical' || severity === 'high');
}

/** Adds the findings for today's advisories. Call it under the lock that an import takes too. */
export async function withAdvisories<Result extends Scanned>(
  transaction: Transaction,
  workspace: string,
  results: Result[],
): Promise<Matched<Result>[]> {
  const listed = [];
  for (const result of results) {
    // A scan that gave no result must not make a known match disappear.
    const stored = result.report.packages
      ? undefined
      : await storedEntries(transaction, workspace, result.job.versionId);
    listed.push({ result, packages: result.report.packages ?? stored?.map((entry) => entry.package) });
  }
  const keys = new Set(listed.flatMap(({ packages = [] }) => packages.map(packageKeyOf)));
  const records = await recordsByPackage(transaction, workspace, [...keys]);

  const matched: Matched<Result>[] = [];
  for (const { result, packages } of listed) {
    const entries: InventoryEntry[] = [];
    for (const use of packages ?? []) {
      const named = records.get(packageKeyOf(use));
      const matches =
        named && (await matchesOf(use, named, (all, work) => timeSlices.map(laneOf(workspace), all, work)));
      entries.push({ package: use, matches: matches ?? [] });
    }
    const report = { ...result.report, findings: [...result.report.findings, ...findingsOf(entries)] };
    matched.push({ ...result, report, entries: packages && entries });
  }
  return matched;
}

/** Call it once the versions are locked. */
export async function storeInventories(transaction: Transaction, workspace: string, matched: Matched[]): Promise<void> {
  const inventories = matched.flatMap(({ job: { versionId }, entries }) => (entries ? { versionId, entries } : []));
  const changed = await transaction.$queryRaw<{ versionId: string }[]>`
    INSERT INTO inventories ("versionId", workspace, entries)
    SELECT "versionId", ${workspace}, entries FROM jsonb_populate_recordset(NULL::inventories, ${JSON.stringify(inventories)}::jsonb)
    ON CONFLICT ("versionId") DO UPDATE SET entries = excluded.entries WHERE inventories.entries <> excluded.entries
    RETURNING "versionId"`;
  const versionIds = changed.map(({ versionId }) => versionId);
  if (versionIds.length === 0) return;
  await transaction.inventoryPackage.deleteMany({ where: { versionId: { in: versionIds } } });

  const rows = inventories
    .filter(({ versionId }) => versionIds.includes(versionId))
    .flatMap(({ versionId, entries }) => {
      const ids = new Map<string, string[]>();
      for (const entry of entries) {
        const key = packageKeyOf(entry.package);
        ids.set(key, [...(ids.get(key) ?? []), ...entry.matches.flatMap(({ id, aliases }) => [id, ...aliases])]);
      }
      return Array.from(ids, ([key, advisoryIds]) => ({ workspace, package: key, versionId, advisoryIds }));
    });
  if (rows.length > 0)
    await transaction.$executeRaw`
      INSERT INTO inventory_packages SELECT * FROM jsonb_populate_recordset(NULL::inventory_packages, ${JSON.stringify(rows)}::jsonb)`;
}

export async function* readInventories(
  { pool }: ScannerDatabase,
  { workspace, versionIds }: scannerProto.ReadInventoriesRequest,
): AsyncGenerator<scannerProto.ReadInventoriesResponse> {
  for (const batch of inBatches(versionIds, 50)) {
    const { rows } = await pool.query<{ versionId: string; entries: InventoryEntry[] }>(
      'SELECT "versionId", entries FROM inventories WHERE workspace = $1 AND "versionId" = ANY($2)',
      [workspace, batch],
    );
    for (const { versionId, entries } of rows)
      for (const part of entries.length > 0 ? inBatches(entries, ENTRIES_PER_MESSAGE) : [[]])
        yield { versionId, entriesJson: JSON.stringify(part) };
  }
}
