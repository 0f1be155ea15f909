import {
  Behaviour,
  proposedProfileOf,
  Finding,
  Scan,
  ScanSummary,
  type FindingQuery,
  type Page,
  type ScanQuery,
  type ScanReport,
  type VersionFinding,
} from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { cutPage, decodeCursor } from '@capstan/runtime';
import { isAtLeast, SEVERITIES } from '@capstan/scan-report';
import { z } from 'zod';
import type { ScannerDatabase } from './database.js';
import type { Finding as FindingRow, Scan as ScanRow } from './generated/client.js';

const toScan = (row: ScanRow): Scan =>
  Scan.parse({ ...row, signing: row.signing ?? undefined, scannedAt: row.scannedAt.toISOString() });
const toFinding = (row: FindingRow): Finding => Finding.parse({ ...row, exceptionId: row.exceptionId ?? undefined });

export async function latestSummaries(
  { prisma }: ScannerDatabase,
  versionIds: string[],
): Promise<Map<string, ScanSummary>> {
  const rows = await prisma.scan.findMany({ where: { versionId: { in: versionIds }, isLatest: true } });
  return new Map(rows.map((row) => [row.versionId, ScanSummary.parse(toScan(row))]));
}

export async function listScans(
  { prisma }: ScannerDatabase,
  workspace: string,
  { limit, cursor, ...filter }: ScanQuery,
): Promise<Page<Scan>> {
  const rows = await prisma.scan.findMany({
    where: { ...filter, workspace, sequence: { lt: decodeCursor(cursor, z.int()) } },
    orderBy: { sequence: 'desc' },
    take: limit + 1,
  });
  return cutPage(rows, limit, ({ sequence }) => Number(sequence), toScan);
}

export async function readReport({ prisma }: ScannerDatabase, workspace: string, id: string): Promise<ScanReport> {
  const row = await prisma.scan.findFirst({
    where: { workspace, id },
    include: { findings: { orderBy: { sequence: 'asc' } } },
  });
  if (!row) throw new CapstanError('not_found', `There is no scan ${id}.`);
  const behaviour = Behaviour.parse(row.behaviour);
  const proposedPermissions = row.ref.startsWith('mcp-server:') ? proposedProfileOf(behaviour) : undefined;
  return { ...toScan(row), findings: row.findings.map(toFinding), behaviour, proposedPermissions };
}

export async function listFindings(
  { prisma }: ScannerDatabase,
  workspace: string,
  { limit, cursor, severity, rule, ref, versionId }: FindingQuery,
): Promise<Page<VersionFinding>> {
  const rows = await prisma.finding.findMany({
    where: {
      workspace,
      rule,
      severity: { in: SEVERITIES.filter((level) => isAtLeast(level, severity)) },
      scan: { isLatest: true, ref, versionId },
      sequence: { gt: decodeCursor(cursor, z.int()) },
    },
    include: { scan: { select: { versionId: true, ref: true, version: true, digest: true } } },
    orderBy: { sequence: 'asc' },
    take: limit + 1,
  });
  return cutPage(
    rows,
    limit,
    ({ sequence }) => Number(sequence),
    (row) => ({ ...toFinding(row), scanId: row.scanId, ...row.scan }),
  );
}

export async function countFindings({ prisma }: ScannerDatabase, workspace: string): Promise<Scan['counts']> {
  const groups = await prisma.finding.groupBy({
    by: ['severity'],
    where: { workspace, exceptionId: null, scan: { isLatest: true } },
    _count: true,
  });
  return Object.fromEntries(
    SEVERITIES.map((level) => [level, groups.find(({ severity }) => severity === level)?._count ?? 0]),
  ) as Scan['counts'];
}
