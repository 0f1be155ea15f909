import { JudgeUnavailable, whySpent, type Budget, type JudgeSettings, type Spending } from '@capstan/judge';
import type { ScannerDatabase } from '../database.js';

const MAX_PAUSE_MS = 60_000;
const MAX_RETRY_AFTER_MS = 3_600_000;

const today = (): string => new Date().toISOString().slice(0, 10);

/** Whether the judge may be asked now. The day's budget and the pause after a failure are shared by all workers. */
export class Allowance implements Budget {
  constructor(
    private readonly database: ScannerDatabase,
    private readonly settings: JudgeSettings,
  ) {}

  async reserve(tokens: number): Promise<(cost: Spending) => Promise<void>> {
    const { pool } = this.database;
    const { tokensPerDay, requestsPerDay = Number.MAX_SAFE_INTEGER } = this.settings;
    const day = today();
    const { rowCount } = await pool.query(
      `INSERT INTO judge_spending AS spent (day, requests, tokens) VALUES ($1, 1, $2)
       ON CONFLICT (day) DO UPDATE SET requests = spent.requests + 1, tokens = spent.tokens + $2
       WHERE spent.tokens < $3 AND spent.requests < $4::bigint`,
      [day, tokens, tokensPerDay, requestsPerDay],
    );
    if (rowCount === 0) throw new JudgeUnavailable("The judge's budget is spent.", 'budget');
    return async (cost) => {
      await pool.query('UPDATE judge_spending SET requests = requests + $2, tokens = tokens + $3 WHERE day = $1', [
        day,
        cost.requests - 1,
        cost.tokens - tokens,
      ]);
    };
  }

  /** What is wrong, if anything. After a pause the failure stands until an answer comes, but requests go out again. */
  async obstacle(): Promise<{ reason: string; isPaused: boolean } | undefined> {
    const { prisma } = this.database;
    const [spending, outage] = await Promise.all([
      prisma.judgeSpending.findUnique({ where: { day: today() } }),
      prisma.judgeOutage.findUnique({ where: { judge: this.settings.id } }),
    ]);
    const spent = spending && whySpent({ ...spending, tokens: Number(spending.tokens) }, this.settings);
    if (spent) return { reason: `${spent} It is renewed at 00:00 UTC.`, isPaused: true };
    if (!outage) return undefined;
    // A longer pause than any that is set comes from a clock that was ahead.
    const leftMs = outage.notBefore.getTime() - Date.now();
    return { reason: outage.reason, isPaused: leftMs > 0 && leftMs <= MAX_RETRY_AFTER_MS };
  }

  /** Pauses every worker: for as long as the endpoint asked, or else for twice as long as the last time. */
  async failed({ message: reason, retryAfterMs = 0 }: JudgeUnavailable): Promise<void> {
    const { judgeOutage } = this.database.prisma;
    const judge = this.settings.id;
    const last = await judgeOutage.findUnique({ where: { judge } });
    const failures = last?.failures ?? 0;
    const askedMs = Math.max(retryAfterMs, (last?.notBefore.getTime() ?? 0) - Date.now());
    const pauseMs = Math.max(Math.min(1000 * 2 ** failures, MAX_PAUSE_MS), Math.min(askedMs, MAX_RETRY_AFTER_MS));
    const update = { reason, failures: failures + 1, notBefore: new Date(Date.now() + pauseMs) };
    await judgeOutage.upsert({ where: { judge }, create: { judge, ...update }, update });
  }

  /** Ends an outage. A pause that another request was told to keep runs its course. */
  async answered(): Promise<void> {
    await this.database.prisma.judgeOutage.deleteMany({
      where: { judge: this.settings.id, notBefore: { lte: new Date() } },
    });
  }
}
