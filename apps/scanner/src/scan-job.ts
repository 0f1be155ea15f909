import { messageOf } from '@capstan/errors';
import type { registryProto } from '@capstan/grpc';
import { isTransient, type JobAttempt, type Peer } from '@capstan/runtime';
import {
  describeBehaviour,
  findingOf,
  gainedBehaviour,
  isEmptyBehaviour,
  NO_BEHAVIOUR,
  unfinishedReport,
  type Report,
} from '@capstan/scan-report';
import type { RuleSet } from '@capstan/scan-rules';
import { printable, truncate } from '@capstan/text';
import type { AdmittedNames } from './admitted-names.js';
import { contentKeyOf, type Analyses } from './analyses.js';
import type { CurrentRules } from './current-rules.js';
import type { ScannerDatabase } from './database.js';
import type { Judgements } from './judge/judgements.js';
import { recordScans, type ScanResult } from './record.js';
import type { ScanJob } from './schedule.js';
import { addSignatures } from './signatures/check.js';

export interface ScanDependencies {
  database: ScannerDatabase;
  registry: Peer<typeof registryProto.RegistryServiceService>;
  analyses: Analyses;
  names: AdmittedNames;
  judgements: Judgements | undefined;
  rules: CurrentRules;
  rescanMs: number;
}

function withDrift(
  job: ScanJob,
  report: Report,
  baseline: { version: string; report: Report } | undefined,
): ScanResult {
  const gained = baseline ? gainedBehaviour(baseline.report.behaviour, report.behaviour) : NO_BEHAVIOUR;
  if (!baseline || isEmptyBehaviour(gained)) return { job, report, gained };
  const message = `Unlike version ${baseline.version}, it ${describeBehaviour(gained).join('; ')}.`;
  const drift = findingOf({ rule: 'drift/new-behaviour', severity: 'medium', file: '', line: 1, message });
  return { job, report: { ...report, findings: [...report.findings, drift] }, gained };
}

function wideningFindingsOf({
  version,
  widenings,
}: Pick<registryProto.Baseline, 'version' | 'widenings'>): Report['findings'] {
  const message = `Unlike version ${version}, it may ${truncate(printable(widenings.join(', ')), 500)}.`;
  const finding = { rule: 'drift/wider-permissions', severity: 'high', file: 'server.json', line: 1, message } as const;
  return widenings.length > 0 ? [findingOf(finding)] : [];
}

async function scanVersions(
  { database, registry, analyses, names }: ScanDependencies,
  workspace: string,
  jobs: ScanJob[],
  rules: RuleSet,
  signal: AbortSignal,
): Promise<ScanResult[]> {
  const { baselines } = await registry.findBaselines({ workspace, versionIds: jobs.map(({ versionId }) => versionId) });
  const earlier = new Map(baselines.map(({ forVersionId, ...baseline }) => [forVersionId, baseline]));
  // The earlier version is read under today's rules too, so that better rules do not look like new behaviour.
  const reports = await analyses.of(
    workspace,
    [...jobs, ...baselines.filter(({ isWithdrawn }) => !isWithdrawn)],
    rules,
    signal,
  );
  await names.catchUp();
  const results = jobs.flatMap((job) => {
    const report = reports.get(contentKeyOf(job));
    if (!report) return [];
    const baseline = earlier.get(job.versionId);
    const before = baseline?.isWithdrawn === false ? reports.get(contentKeyOf(baseline)) : undefined;
    const more = [names.lookAlikeOf(workspace, job.ref) ?? [], baseline ? wideningFindingsOf(baseline) : []].flat();
    return withDrift(
      job,
      { ...report, findings: [...report.findings, ...more] },
      baseline && before && { version: baseline.version, report: before },
    );
  });
  return addSignatures({ database, registry }, workspace, results, earlier);
}

/** Handles a queue job: scans those of its versions that are still due, and records the results. */
export async function runScans(
  deps: ScanDependencies,
  given: ScanJob[],
  { signal, isLast }: JobAttempt,
): Promise<void> {
  const { database, rescanMs } = deps;
  const rules = deps.rules.get();
  const startedAt = new Date();
  const settled = await database.prisma.target.findMany({
    where: { versionId: { in: given.map(({ versionId }) => versionId) }, dueAt: { gt: startedAt } },
    select: { versionId: true },
  });
  const due = [...new Map(given.map((job) => [job.versionId, job])).values()].filter(
    (job) => !settled.some(({ versionId }) => versionId === job.versionId),
  );

  for (const workspace of new Set(due.map((job) => job.workspace))) {
    const jobs = due.filter((job) => job.workspace === workspace);
    const results = await scanVersions(deps, workspace, jobs, rules, signal).catch((error: unknown) => {
      if (signal.aborted || isTransient(error) || !isLast) throw error;
      return jobs.map((job) => ({
        job,
        report: unfinishedReport(messageOf(error), rules.version),
        gained: NO_BEHAVIOUR,
      }));
    });
    if (results.length > 0)
      await recordScans(database, workspace, (await deps.judgements?.addTo(workspace, results)) ?? results, rescanMs);
    const gone = jobs.filter((job) => !results.some((result) => result.job === job));
    if (gone.length > 0)
      await database.prisma.target.deleteMany({ where: { versionId: { in: gone.map(({ versionId }) => versionId) } } });
  }
}
