import { messageOf } from '@capstan/errors';
import { JudgeUnavailable, type Judge, type JudgeSettings, type Reading } from '@capstan/judge';
import { isTransient, type Logger } from '@capstan/runtime';
import { unfinished, type Finding } from '@capstan/scan-report';
import { safeText } from '@capstan/scan-rules';
import { contentKeyOf, type Analyses } from '../analyses.js';
import type { CurrentRules } from '../current-rules.js';
import type { ScannerDatabase } from '../database.js';
import type { ScanPool } from '../scan-pool.js';
import type { Allowance } from './allowance.js';
import { CLAIM_SECONDS, type Claim, type Judgements } from './judgements.js';

// After this many failures, the content itself may be the cause.
const SUSPECT_FAILURES = 3;

export interface JudgeDependencies {
  settings: JudgeSettings;
  judge: Judge;
  judgements: Judgements;
  allowance: Allowance;
  database: ScannerDatabase;
  analyses: Analyses;
  pool: ScanPool;
  rules: CurrentRules;
  log: Logger;
}

/** Undefined if the registry no longer has the version. */
async function readingFor({ analyses, pool, settings }: JudgeDependencies, claim: Claim): Promise<Reading | undefined> {
  let reading: Reading | undefined;
  for await (const { files, error } of analyses.read(claim.workspace, [claim])) {
    if (error !== undefined) throw new Error(error);
    reading = await pool.read(files, settings.maxCharacters);
  }
  return reading;
}

async function findingsFor(deps: JudgeDependencies, claim: Claim, signal: AbortSignal): Promise<Finding[] | undefined> {
  const { analyses, rules, judge, judgements, log } = deps;
  try {
    const report = (await analyses.of(claim.workspace, [claim], rules.get(), signal)).get(contentKeyOf(claim));
    const reading = report && (await readingFor(deps, claim));
    const options = { signal, keepsFailing: claim.failures >= SUSPECT_FAILURES };
    return reading && (await judge.review(reading, report.behaviour, judgements.piecesOf(claim), options));
  } catch (error) {
    if (signal.aborted || isTransient(error)) throw error;
    log.warn({ err: error, ref: claim.ref }, 'Content could not be shown to the judge');
    return [unfinished(`the judge could not be shown it: ${safeText(messageOf(error))}`)];
  }
}

async function judgeOne(deps: JudgeDependencies, claim: Claim, signal: AbortSignal): Promise<void> {
  const { judgements, allowance, database, log } = deps;
  // If a renewal fails, the worst outcome is that a second worker judges the same content.
  const renewal = setInterval(() => void judgements.renew(claim).catch(() => undefined), (CLAIM_SECONDS * 1000) / 3);
  try {
    const findings = await findingsFor(deps, claim, signal).finally(() => clearInterval(renewal));
    if (findings) {
      await judgements.finish(claim, findings);
      await allowance.answered();
    } else await database.prisma.target.deleteMany({ where: { versionId: claim.versionId } });
  } catch (error) {
    const isOutage = error instanceof JudgeUnavailable && error.kind !== 'budget';
    if (isOutage) {
      log.warn({ cause: error.message }, 'The judge is unavailable; versions wait for it');
      await allowance.failed(error);
    }
    await judgements.giveBack(claim, { hasFailed: isOutage });
    if (!(error instanceof JudgeUnavailable)) throw error;
  }
}

/** Handles a queue job: judges content until none waits or the judge may not be asked. */
export async function runJudge(deps: JudgeDependencies, signal: AbortSignal): Promise<void> {
  while (!signal.aborted && !(await deps.allowance.obstacle())?.isPaused) {
    const claim = await deps.judgements.claim();
    if (!claim) return;
    await judgeOne(deps, claim, signal);
  }
}
