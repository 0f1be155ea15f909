import { isUnjudged, withJudgement, type AnsweredPieces, type JudgeSettings } from '@capstan/judge';
import { lockUntilCommit } from '@capstan/runtime';
import type { Finding } from '@capstan/scan-report';
import { contentKeyOf, type Content } from '../analyses.js';
import type { ScannerDatabase } from '../database.js';
import type { ScanResult } from '../record.js';

/** A worker renews its claim while it works, so one that dies frees its content this soon. */
export const CLAIM_SECONDS = 30;
const MAX_BACKOFF_SECONDS = 120;

// Conditions on the judgement `j`.
const STANDS = `j.findings IS NOT NULL AND (j."expiresAt" IS NULL OR j."expiresAt" > now())`;
// Anything further ahead was set by a clock that was wrong.
const IS_TAKEN = `j."notBefore" > now() AND j."notBefore" < now() + interval '10 minutes'`;
const IS_CLAIMED_ROW = 'workspace = $1 AND content = $2 AND judge = $3';
const UNCLAIMED = `
  FROM targets t LEFT JOIN judgements j ON j.workspace = t.workspace AND j.content = t.awaits AND j.judge = $1
  WHERE t.awaits IS NOT NULL AND (j.judge IS NULL OR NOT (${STANDS} OR ${IS_TAKEN}))`;

export interface Claim extends Content {
  workspace: string;
  pieces: Record<string, Finding[]>;
  /** How many tries in a row have failed. */
  failures: number;
}

/** The cache of judgements, which is also the list of content that waits for one. */
export class Judgements {
  constructor(
    private readonly database: ScannerDatabase,
    private readonly settings: Pick<JudgeSettings, 'id'>,
  ) {}

  /**
   * Adds the judge's findings to scan results. A result whose content has not been judged is marked as waiting, and
   * keeps the findings of the last judgement that it had, by any model.
   */
  async addTo(workspace: string, results: ScanResult[]): Promise<ScanResult[]> {
    const { rows } = await this.database.pool.query<{ content: string; findings: Finding[]; stands: boolean }>(
      `SELECT DISTINCT ON (content) content, findings, judge = $3 AND ${STANDS} AS stands FROM judgements j
       WHERE workspace = $1 AND content = ANY($2) AND findings IS NOT NULL ORDER BY content, stands DESC, "judgedAt" DESC`,
      [workspace, results.map(({ job }) => contentKeyOf(job)), this.settings.id],
    );
    return results.map((result) => {
      const key = contentKeyOf(result.job);
      const { findings = [], stands = false } = rows.find(({ content }) => content === key) ?? {};
      return { ...result, report: withJudgement(result.report, findings), ...(!stands && { awaits: key }) };
    });
  }

  /** Makes the versions due whose judgement has come. */
  async release(): Promise<void> {
    await this.database.pool.query(
      `UPDATE targets SET awaits = NULL, "dueAt" = $2, "queuedUntil" = NULL WHERE "versionId" IN (
         SELECT t."versionId" FROM targets t JOIN judgements j ON j.workspace = t.workspace AND j.content = t.awaits
         WHERE t.awaits IS NOT NULL AND j.judge = $1 AND ${STANDS} FOR UPDATE OF t SKIP LOCKED
       )`,
      [this.settings.id, new Date()],
    );
  }

  waiting(): Promise<number> {
    return this.database.prisma.target.count({ where: { awaits: { not: null } } });
  }

  async hasUnclaimed(): Promise<boolean> {
    return (await this.database.pool.query(`SELECT 1 ${UNCLAIMED} LIMIT 1`, [this.settings.id])).rowCount === 1;
  }

  /** Takes the next content to judge. Versions that have no scan yet come before those that are only rescanned. */
  claim(): Promise<Claim | undefined> {
    const { id } = this.settings;
    return this.database.transaction(async (transaction) => {
      await lockUntilCommit(transaction, 'scanner judge', 'sole');
      const [claim] = await transaction.$queryRawUnsafe<Claim[]>(
        `WITH next AS (
           SELECT t.workspace, t.awaits, t."versionId", t.ref, t.digest ${UNCLAIMED}
           ORDER BY EXISTS (SELECT FROM scans s WHERE s."versionId" = t."versionId"), coalesce(j.failures, 0), t."dueAt" LIMIT 1
         ), claimed AS (
           INSERT INTO judgements (workspace, content, judge, "notBefore")
           SELECT workspace, awaits, $1, now() + interval '${CLAIM_SECONDS} seconds' FROM next
           ON CONFLICT (workspace, content, judge) DO UPDATE SET "notBefore" = excluded."notBefore" RETURNING pieces, failures
         )
         SELECT workspace, "versionId", ref, digest, pieces, failures FROM next, claimed`,
        id,
      );
      return claim;
    });
  }

  renew(claim: Claim): Promise<void> {
    return this.update(claim, `"notBefore" = now() + interval '${CLAIM_SECONDS} seconds'`);
  }

  piecesOf(claim: Claim): AnsweredPieces {
    return {
      get: (key) => claim.pieces[key],
      set: (key, findings) => this.update(claim, 'pieces = pieces || $4', JSON.stringify({ [key]: findings })),
    };
  }

  /** Stores a judgement. One that left text unread stands for a day, so that retries cannot use the budget up. */
  finish(claim: Claim, findings: Finding[]): Promise<void> {
    const rest = findings.some(isUnjudged)
      ? `"expiresAt" = now() + interval '1 day'`
      : `"expiresAt" = NULL, pieces = '{}'`;
    return this.update(
      claim,
      `findings = $4, "judgedAt" = now(), "notBefore" = now(), failures = 0, ${rest}`,
      JSON.stringify(findings),
    );
  }

  /** Gives content back. After a failure it waits longer each time, so that it cannot keep other content from its turn. */
  giveBack(claim: Claim, { hasFailed }: { hasFailed: boolean }): Promise<void> {
    const backoff = `least(3 * 2 ^ least(failures, 10), ${MAX_BACKOFF_SECONDS}) * interval '1 second'`;
    return this.update(
      claim,
      hasFailed ? `"notBefore" = now() + ${backoff}, failures = failures + 1` : '"notBefore" = now()',
    );
  }

  private async update(claim: Claim, assignments: string, ...values: string[]): Promise<void> {
    await this.database.pool.query(`UPDATE judgements SET ${assignments} WHERE ${IS_CLAIMED_ROW}`, [
      claim.workspace,
      contentKeyOf(claim),
      this.settings.id,
      ...values,
    ]);
  }
}
