import { ScanSummary } from '@capstan/api';
import type { scannerProto } from '@capstan/grpc';
import type { Peer } from '@capstan/runtime';
import type { RegistryDatabase } from '../database.js';

// Long enough for the normal path, by event and job, to have produced a scan.
const OVERDUE_MS = 15_000;

export interface FinishedScan {
  workspace: string;
  versionId: string;
  scan: ScanSummary;
  traceparent?: string | undefined;
}

/** Attaches scans to their versions, which makes those due for a decision. A repeated or older scan changes nothing. */
export async function recordScans({ prisma }: RegistryDatabase, scans: readonly FinishedScan[]): Promise<void> {
  await prisma.$executeRaw`
    UPDATE versions v
    SET scan = given.scan, rules = '', round = round + 1, traceparent = coalesce(given.traceparent, v.traceparent)
    FROM (
      SELECT DISTINCT ON ("versionId") *
      FROM jsonb_to_recordset(${JSON.stringify(scans)}::jsonb) AS scans (workspace text, "versionId" uuid, scan jsonb, traceparent text)
      ORDER BY "versionId", scan ->> 'scannedAt' DESC
    ) AS given
    WHERE v.id = given."versionId" AND v.workspace = given.workspace
      AND (v.scan IS NULL OR (v.scan ->> 'scannedAt')::timestamptz < (given.scan ->> 'scannedAt')::timestamptz)`;
}

/** Asks the scanner about versions that have waited too long, in case NATS or the job queue lost its data. */
export async function recoverScans(
  database: RegistryDatabase,
  scanner: Peer<typeof scannerProto.ScannerServiceService>,
): Promise<number> {
  const overdue = await database.prisma.version.findMany({
    // A version dated in the future was created while the clock was ahead, and counts as overdue.
    where: {
      rules: null,
      NOT: { createdAt: { gte: new Date(Date.now() - OVERDUE_MS), lte: new Date(Date.now() + OVERDUE_MS) } },
    },
    select: { id: true, workspace: true, version: true, digest: true, capability: { select: { ref: true } } },
    orderBy: { createdAt: 'asc' },
    take: 1000,
  });
  if (overdue.length === 0) return 0;

  const targets = overdue.map(({ id, capability, ...version }) => ({ ...version, versionId: id, ref: capability.ref }));
  const { scans } = await scanner.ensureScans({ targets });
  await recordScans(
    database,
    scans.map(({ summaryJson, ...version }) => ({ ...version, scan: ScanSummary.parse(JSON.parse(summaryJson)) })),
  );
  return scans.length;
}
