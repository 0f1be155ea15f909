import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Finding, Signing } from '@capstan/api';
import { events } from '@capstan/events';
import { isAtLeast, worstFirst, type Behaviour, type Report } from '@capstan/scan-report';
import { storeInventories, withAdvisories } from './advisories/inventories.js';
import { lockExceptions, type ScannerDatabase, type Transaction } from './database.js';
import { isNoMilder } from './judge/interim.js';
import type { ScanJob } from './schedule.js';
import { refuseStaleSigners } from './signatures/signers.js';
import { summaryOf } from './summary.js';

// An unfinished scan is retried soon, since a crash or an external scanner's timeout may be transient.
const FIRST_RETRY_MS = 60_000;
const RETRY_MS = 3_600_000;

export interface ScanResult {
  job: ScanJob;
  report: Report;
  gained: Behaviour;
  signing?: Signing | undefined;
  /** The list of signers that `signing` was worked out under. */
  signersRevision?: string;
  /** Set while the judge has yet to read this content: its key. */
  awaits?: string;
}

const signatureOf = (findings: { fingerprint: string; exceptionId?: string | null | undefined }[]): string =>
  findings
    .map(({ fingerprint, exceptionId }) => `${fingerprint} ${exceptionId ?? ''}`)
    .sort()
    .join();

async function applyExceptions(
  transaction: Transaction,
  workspace: string,
  results: ScanResult[],
  rescanMs: number,
): Promise<(ScanResult & { findings: Finding[]; dueAt: Date })[]> {
  const now = new Date();
  const exceptions = await transaction.exception.findMany({
    where: { workspace, digest: { in: results.map(({ job }) => job.digest) }, revokedAt: null, expiresAt: { gt: now } },
    orderBy: { expiresAt: 'desc' },
  });
  const unfinished = results.filter(({ report }) => !report.complete).map(({ job }) => job.versionId);
  const repeated =
    unfinished.length === 0
      ? []
      : await transaction.scan.findMany({
          where: { versionId: { in: unfinished }, isLatest: true, complete: false },
          select: { versionId: true },
        });
  return results.map((result) => {
    const own = exceptions.filter(({ digest }) => digest === result.job.digest);
    const findings = result.report.findings
      .toSorted(worstFirst)
      .map((finding) => ({ ...finding, exceptionId: own.find(({ rule }) => rule === finding.rule)?.id }));
    const retryMs = repeated.some(({ versionId }) => versionId === result.job.versionId) ? RETRY_MS : FIRST_RETRY_MS;
    const wait = result.report.complete ? rescanMs : Math.min(rescanMs, retryMs);
    return {
      ...result,
      findings,
      dueAt: new Date(Math.min(now.getTime() + wait, ...own.map(({ expiresAt }) => expiresAt.getTime()))),
    };
  });
}

/** Stores and announces the scans whose result is new. An unchanged result only moves the version's due time. */
export function recordScans(
  database: ScannerDatabase,
  workspace: string,
  given: ScanResult[],
  rescanMs: number,
): Promise<void> {
  return database.transaction(async (transaction, emit) => {
    await lockExceptions(transaction, workspace, 'shared');
    await refuseStaleSigners(transaction, workspace, given);
    const matched = await withAdvisories(transaction, workspace, given);
    const results = await applyExceptions(transaction, workspace, matched, rescanMs);
    const targets = results.map(({ job, report, dueAt, awaits }) => ({
      ...job,
      ruleSetVersion: report.ruleSetVersion,
      dueAt,
      awaits,
    }));
    // This locks each version, in one order, so that of two workers the second sees the first one's scan.
    await transaction.$executeRaw`
      INSERT INTO targets ("versionId", workspace, ref, version, digest, "ruleSetVersion", "dueAt", awaits)
      SELECT "versionId", workspace, ref, version, digest, "ruleSetVersion", "dueAt", awaits
      FROM jsonb_populate_recordset(NULL::targets, ${JSON.stringify(targets)}::jsonb) ORDER BY "versionId"
      ON CONFLICT ("versionId") DO UPDATE SET "ruleSetVersion" = excluded."ruleSetVersion", "dueAt" = excluded."dueAt", "queuedUntil" = NULL, awaits = excluded.awaits`;
    await storeInventories(transaction, workspace, matched);
    const latest = await transaction.scan.findMany({
      where: { versionId: { in: targets.map(({ versionId }) => versionId) }, isLatest: true },
      select: {
        id: true,
        versionId: true,
        ruleSetVersion: true,
        scannedAt: true,
        signing: true,
        verdict: true,
        complete: true,
        findings: { select: { fingerprint: true, exceptionId: true } },
      },
    });

    const unjudged = new Set(results.filter(({ awaits }) => awaits).map(({ job }) => job.versionId));
    const changed = results.flatMap(
      ({ job: { traceparent, workspace: _, ...version }, report, findings, gained, signing }) => {
        const last = latest.find(({ versionId }) => versionId === version.versionId);
        const isUnjudged = unjudged.has(version.versionId);
        // A new judge alone is no news until it has read the version.
        const hasSameRules = isUnjudged || last?.ruleSetVersion === report.ruleSetVersion;
        const hasSameSigning = isDeepStrictEqual(last?.signing ?? undefined, signing);
        if (last && hasSameRules && hasSameSigning && signatureOf(last.findings) === signatureOf(findings)) return [];
        // The registry orders a version's scans by time, and workers' clocks may differ.
        const scannedAt = new Date(Math.max(Date.now(), (last?.scannedAt.getTime() ?? 0) + 1)).toISOString();
        const scan = { id: randomUUID(), ...summaryOf(report, findings, gained), signing, scannedAt };
        if (isUnjudged && !isNoMilder(scan, last)) return [];
        return [{ version, traceparent, scan, findings, last, behaviour: report.behaviour }];
      },
    );
    if (changed.length === 0) return;

    const replaced = changed.flatMap(({ last }) => last?.id ?? []);
    if (replaced.length > 0)
      await transaction.scan.updateMany({ where: { id: { in: replaced } }, data: { isLatest: false } });
    await transaction.scan.createMany({
      data: changed.map(({ scan, version, behaviour }) => ({ ...scan, ...version, workspace, behaviour })),
    });
    const rows = changed.flatMap(({ scan, findings }) =>
      findings.map((finding) => ({ ...finding, scanId: scan.id, workspace })),
    );
    if (rows.length > 0) await transaction.finding.createMany({ data: rows });

    for (const { version, traceparent, scan, findings, last } of changed) {
      const about = { workspace, traceparent, subject: version.ref };
      const known = new Set(
        last?.findings.filter(({ exceptionId }) => exceptionId === null).map(({ fingerprint }) => fingerprint),
      );
      for (const { exceptionId, ...finding } of findings) {
        if (exceptionId === undefined && isAtLeast(finding.severity, 'medium') && !known.has(finding.fingerprint))
          emit(events.findingRaised, {
            ...about,
            data: { ...version, scanId: scan.id, ruleSetVersion: scan.ruleSetVersion, finding },
          });
      }
      emit(events.scanCompleted, { ...about, data: { ...version, scan } });
    }
  });
}
