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

export interface ScanJob extends scannerProto.ScanTarget {
  traceparent?: string | undefined;
}

export interface ScanResult {
  job: ScanJob;
  report: Report;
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

  /** Stores reports and announces them, except where another worker got there first. */
  save(results: readonly ScanResult[]): Promise<void> {
    // Sorted, so that two workers with versions in common cannot deadlock.
    const scans = results
      .map(({ job: { traceparent, ...target }, report }) => ({ target, traceparent, report, scan: summaryOf(report) }))
      .sort((a, b) => a.target.versionId.localeCompare(b.target.versionId));
    return this.database.transaction(async (transaction, emit) => {
      const data = scans.map(({ scan, target }) => ({ ...scan, ...target }));
      const rows = await transaction.scan.createManyAndReturn({ data, skipDuplicates: true, select: { id: true } });
      const stored = scans.filter(({ scan }) => rows.some(({ id }) => id === scan.id));

      const findings = stored.flatMap(({ scan, report, target: { workspace } }) =>
        report.findings.map((finding, position) => ({
          ...finding,
          message: storable(finding.message),
          scanId: scan.id,
          position,
          workspace,
        })),
      );
      if (findings.length > 0) await transaction.finding.createMany({ data: findings });
      for (const {
        scan,
        traceparent,
        target: { workspace, ...version },
      } of stored) {
        emit(events.scanCompleted, { workspace, traceparent, subject: version.ref, data: { ...version, scan } });
      }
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
