import type { Status } from '@capstan/api';
import { table } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import type { Command } from 'commander';
import { action } from '../session.js';

function describe({ services, missing, consumers, deadLetters }: Status): string[] {
  // Every process of a service reports the same queues.
  const queues = new Map(
    services.flatMap(({ service, queues: own }) => own.map((queue) => [`${service}/${queue.name}`, queue])),
  );
  const schedules = new Map(
    services.flatMap(({ service, schedules: own }) => own.map((each) => [`${service}/${each.name}`, each])),
  );
  const rows = [
    ...services.map((each) => ({ ...each, state: each.ready ? 'ready' : `not ready: ${each.problem ?? ''}` })),
    ...missing.map((service) => ({ service, state: 'no process answers' })),
  ] as (Partial<Status['services'][number]> & { state: string })[];
  return [
    ...table(
      rows,
      {
        SERVICE: (s) => s.service,
        PROCESS: (s) => s.process,
        RUNS: (s) => s.runs,
        VERSION: (s) => s.version,
        OUTBOX: (s) => s.outbox?.waiting,
        STATE: (s) => s.state,
      },
      '',
    ),
    '',
    ...table(
      [...queues],
      { QUEUE: ([name]) => name, WAITING: ([, q]) => q.waiting, ACTIVE: ([, q]) => q.active },
      'No queue is reported.',
    ),
    '',
    ...table(
      [...schedules],
      {
        SCHEDULE: ([name]) => name,
        STATE: ([, s]) =>
          s.stoppedBy
            ? 'stopped'
            : s.overdue
              ? `overdue by ${s.lateSeconds} s: check the workers and the clock`
              : 'on time',
      },
      'No schedule is reported.',
    ),
    ...[...schedules].flatMap(([name, { stoppedBy }]) => (stoppedBy ? `${name}: ${printable(stoppedBy)}` : [])),
    '',
    ...table(consumers, { CONSUMER: (c) => c.name, WAITING: (c) => c.waiting }, 'No consumer is reported.'),
    '',
    deadLetters === 0
      ? 'There are no dead letters.'
      : `${plural(deadLetters, 'dead letter')}. See them with: capstan dead-letter list`,
  ];
}

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description(
      'show every service, queue, schedule and dead letter; the exit code is 1 where something needs attention',
    )
    .action(
      action(async (session) => {
        const status = await session.client.status();
        session.print(status, describe);
        if (
          status.missing.length + status.deadLetters > 0 ||
          status.services.some(
            ({ ready, schedules }) => !ready || schedules.some(({ overdue, stoppedBy }) => overdue || stoppedBy),
          )
        )
          session.refuse();
      }),
    );
}
