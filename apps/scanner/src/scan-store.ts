import { randomUUID } from 'node:crypto';
import { Finding, Scan, ScanSummary, type Page, type PageQuery, type ScanReport } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import type { scannerProto } from '@capstan/grpc';
import { cutPage, decodeCursor, type Database } from '@capstan/runtime';
import { RULE_SET_VERSION, SEVERITIES, type Report } from '@capstan/scan-rules';
import { storable } from '@capstan/text';
import { z } from 'zod';
import type { PrismaClient, Scan as ScanRow } from './generated/client.js';

const toScan = (row: ScanRow): Scan => Scan.parse({ ...row, scannedAt: row.scannedAt.toISOString() });

function summaryOf({ verdict, complete, ruleSetVersion, findings }: Report): ScanSummary {
  const counts = Object.fromEntries(
    SEVERITIES.map((level) => [level, findings.filter(({ severity }) => severity === level).length]),
  );
  const rules = [...new Set(findings.map(({ rule }) => rule))].sort();
  return ScanSummary.parse({
    id: randomUUID(),
    verdict,
    complete,
    ruleSetVersion,
    counts,
    rules,
    scannedAt: new Date().toISOString(),
  });
}

export class ScanStore {
  constructor(private readonly database: Database<PrismaClient>) {}

  /** The scans of these versions under today's rules. */
  async current(versionIds: string[]): Promise<Map<string, ScanSummary>> {
    const rows = await this.database.prisma.scan.findMany({
      where: { versionId: { in: versionIds }, ruleSetVersion: RULE_SET_VERSION },
    });
    return new Map(rows.map((row) => [row.versionId, ScanSummary.parse(toScan(row))]));
  }

  /** Stores a report and announces it, unless another worker got there first. */
  save({ workspace, versionId, ref, version, digest }: scannerProto.ScanTarget, report: Report): Promise<void> {
    const scan = summaryOf(report);
    const target = { versionId, ref, version, digest };
    return this.database.transaction(async (transaction, emit) => {
      const { count } = await transaction.scan.createMany({
        data: [{ ...scan, ...target, workspace }],
        skipDuplicates: true,
      });
      if (count === 0) return;
      await transaction.finding.createMany({
        data: report.findings.map((finding, position) => ({
          ...finding,
          message: storable(finding.message),
          scanId: scan.id,
          position,
          workspace,
        })),
      });
      emit(events.scanCompleted, { workspace, subject: ref, data: { ...target, scan } });
    });
  }

  async list(
    workspace: string,
    { limit, cursor, ...filter }: PageQuery & { ref?: string; verdict?: string },
  ): Promise<Page<Scan>> {
    const rows = await this.database.prisma.scan.findMany({
      where: { ...filter, workspace, sequence: { lt: decodeCursor(cursor, z.int()) } },
      orderBy: { sequence: 'desc' },
      take: limit + 1,
    });
    return cutPage(rows, limit, ({ sequence }) => Number(sequence), toScan);
  }

  async report(workspace: string, id: string): Promise<ScanReport> {
    const row = await this.database.prisma.scan.findFirst({
      where: { workspace, id },
      include: { findings: { orderBy: { position: 'asc' } } },
    });
    if (!row) throw new CapstanError('not_found', `There is no scan ${id}.`);
    return { ...toScan(row), findings: Finding.array().parse(row.findings) };
  }
}
