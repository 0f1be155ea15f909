import { setTimeout } from 'node:timers/promises';
import {
  Judge,
  JudgeUnavailable,
  readingOf,
  whySpent,
  withJudgement,
  type JudgeSettings,
  type Spending,
} from '@capstan/judge';
import { unfinished, type Finding, type Report } from '@capstan/scan-report';
import type { ScannedFile } from '@capstan/scan-rules';

const RETRY_MS = [1000, 4000];
const MAX_RETRY_AFTER_MS = 60_000;

/** The judge for one run of a command. The budget of a day applies to the run. */
export class LocalJudge {
  readonly used = { requests: 0, tokens: 0, droppedFindings: 0 };
  /** Set once it has given up. Nothing more is sent after that. */
  failure: JudgeUnavailable | undefined;
  private readonly judge: Judge;

  constructor(readonly settings: JudgeSettings) {
    const { used } = this;
    const settle = ({ requests, tokens }: Spending): Promise<void> => {
      used.requests += requests;
      used.tokens += tokens;
      return Promise.resolve();
    };
    const reserve = (): Promise<typeof settle> => {
      const spent = whySpent(used, settings);
      return spent ? Promise.reject(new JudgeUnavailable(spent, 'budget')) : Promise.resolve(settle);
    };
    this.judge = new Judge(settings, { reserve }, { onAnswer: ({ dropped }) => (used.droppedFindings += dropped) });
  }

  /** Adds the judge's findings. A command cannot wait for long, so after a few tries the report is unfinished. */
  async addTo(report: Report, files: ScannedFile[]): Promise<Report> {
    const answered = new Map<string, Finding[]>();
    for (let tries = 0; !this.failure; tries++) {
      try {
        const reading = await readingOf(files, this.settings.maxCharacters);
        return withJudgement(report, await this.judge.review(reading, report.behaviour, answered));
      } catch (error) {
        if (!(error instanceof JudgeUnavailable)) throw error;
        const waitMs = error.retryAfterMs ?? RETRY_MS[tries] ?? 0;
        if (error.kind !== 'outage' || tries === RETRY_MS.length || waitMs > MAX_RETRY_AFTER_MS) this.failure = error;
        else await setTimeout(waitMs);
      }
    }
    return withJudgement(report, [
      ...[...answered.values()].flat(),
      unfinished(this.failure.message.replace(/^./, (first) => first.toLowerCase())),
    ]);
  }
}
