import { Judge, type JudgeSettings } from '@capstan/judge';
import { jobWorker, type JobWorker, type Schedule, type ServiceContext } from '@capstan/runtime';
import { plural } from '@capstan/text';
import { Allowance } from './allowance.js';
import { runJudge, type JudgeDependencies } from './judge-job.js';
import { Judgements } from './judgements.js';

const TICK_MS = 1000;

type Given = Pick<JudgeDependencies, 'database' | 'analyses' | 'pool' | 'rules' | 'log'> &
  Pick<ServiceContext, 'queue' | 'metrics'>;

/** The judge has a queue of its own, so that a slow or absent model never holds up a scan job. */
export function setUpJudge(
  settings: JudgeSettings,
  { queue, metrics, ...given }: Given,
): { judgements: Judgements; worker: JobWorker; schedule: Schedule } {
  const judgements = new Judgements(given.database, settings);
  const allowance = new Allowance(given.database, settings);
  const judge = new Judge(settings, allowance, {
    onRequest(outcome, tokens, seconds) {
      metrics.judgeRequests.observe({ outcome }, seconds);
      metrics.judgeTokens.inc(tokens);
    },
    onAnswer({ findings, dropped }) {
      metrics.judgeFindings.inc({ result: 'kept' }, findings.length);
      metrics.judgeFindings.inc({ result: 'dropped' }, dropped);
    },
  });
  const deps = { ...given, settings, judge, judgements, allowance };
  const jobs = queue<null>('judge');
  const { concurrency } = settings;

  return {
    judgements,
    worker: jobWorker(jobs, { concurrency, handle: (_, { signal }) => runJudge(deps, signal) }),
    schedule: {
      name: 'judge',
      everyMs: TICK_MS,
      async tick() {
        await judgements.release();
        if (!(await judgements.hasUnclaimed()) || (await allowance.obstacle())?.isPaused) return;
        // A queue holds one job for each id, which limits the requests of all workers together.
        await jobs.add(Array.from({ length: concurrency }, (_, slot) => ({ id: `slot-${slot}`, data: null })));
      },
      // A backlog may take days by design. What needs attention is reported by `stoppedBy`.
      lateSeconds: () => Promise.resolve(0),
      graceSeconds: 0,
      async stoppedBy() {
        const [obstacle, waiting] = await Promise.all([allowance.obstacle(), judgements.waiting()]);
        return obstacle && waiting > 0
          ? `${plural(waiting, 'version waits', 'versions wait')}. ${obstacle.reason}`
          : undefined;
      },
    },
  };
}
