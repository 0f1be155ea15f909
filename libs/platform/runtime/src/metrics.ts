import type { ServiceStatus, Status } from '@capstan/api';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

const SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30, 120];

type Sample = [labels: Record<string, string>, value: number | undefined];

/** Makes concurrent calls share one `read`, so that the gauges of a scrape cause only one. */
function sharing<Value>(read: () => Promise<Value>): () => Promise<Value> {
  let reading: Promise<Value> | undefined;
  return () => (reading ??= read().finally(() => (reading = undefined)));
}

/** The Prometheus metrics of one process. */
export class Metrics {
  readonly registry = new Registry();

  readonly httpRequests = this.timing('http_request', 'HTTP requests', ['method', 'route', 'status']);
  readonly rpcs = this.timing('grpc_request', 'gRPC calls', ['method', 'code']);
  readonly decisions = this.timing('decision', 'decisions, until they are on record; a batch counts once', ['outcome']);
  readonly jobs = this.timing('job', 'jobs', ['queue', 'result']);
  readonly modelCalls = this.timing('model_call', 'calls through a model proxy', ['provider', 'outcome']);
  readonly modelTokens = new Counter({
    name: 'capstan_model_tokens_total',
    help: 'Tokens that calls through a model proxy used, by kind.',
    labelNames: ['provider', 'kind'],
    registers: [this.registry],
  });
  readonly judgeRequests = this.timing('judge_request', "requests to the scanner's judge", ['outcome']);
  readonly judgeTokens = new Counter({
    name: 'capstan_judge_tokens_total',
    help: "Tokens that the scanner's judge used.",
    registers: [this.registry],
  });
  readonly judgeFindings = new Counter({
    name: 'capstan_judge_findings_total',
    help: 'Findings that the judge reported: kept, or dropped because the quote is not in the file.',
    labelNames: ['result'],
    registers: [this.registry],
  });
  readonly eventsHandled = new Counter({
    name: 'capstan_events_handled_total',
    help: 'Event deliveries, by consumer and result.',
    labelNames: ['consumer', 'result'],
    registers: [this.registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }

  /** Adds the gauges that are read at each scrape. What cannot be read is left out, so that the rest is still served. */
  follow(
    probe: () => Promise<ServiceStatus[]>,
    backlog: () => Promise<Pick<Status, 'consumers' | 'deadLetters'>>,
  ): void {
    const [services, events] = [sharing(probe), sharing(backlog)];
    const ofServices = (value: (status: ServiceStatus) => number | undefined) => async (): Promise<Sample[]> =>
      (await services()).map((status) => [{ service: status.service }, value(status)]);
    this.gauge(
      'service_ready',
      'Whether a service can answer.',
      ['service'],
      ofServices(({ ready }) => Number(ready)),
    );
    this.gauge(
      'outbox_events',
      'Events that are committed and not yet in NATS.',
      ['service'],
      ofServices(({ outbox }) => outbox?.waiting),
    );
    this.gauge(
      'outbox_oldest_seconds',
      'The age of the oldest of them.',
      ['service'],
      ofServices(({ outbox }) => outbox?.oldestSeconds),
    );
    this.gauge('queue_jobs', 'Jobs in a queue, over all processes.', ['service', 'queue', 'state'], async () =>
      (await services()).flatMap(({ service, queues }) =>
        queues.flatMap((queue) =>
          (['waiting', 'active'] as const).map((state): Sample => [
            { service, queue: queue.name, state },
            queue[state],
          ]),
        ),
      ),
    );
    const ofSchedules =
      (value: (schedule: ServiceStatus['schedules'][number]) => number) => async (): Promise<Sample[]> =>
        (await services()).flatMap(({ service, schedules }) =>
          schedules.map((each): Sample => [{ service, schedule: each.name }, value(each)]),
        );
    this.gauge(
      'schedule_late_seconds',
      'For how long scheduled work has been due without being started.',
      ['service', 'schedule'],
      ofSchedules(({ lateSeconds }) => lateSeconds),
    );
    this.gauge(
      'schedule_overdue',
      'Whether a schedule is later than it should ever be.',
      ['service', 'schedule'],
      ofSchedules(({ overdue }) => Number(overdue)),
    );
    this.gauge(
      'schedule_stopped',
      'Whether something outside Capstan, such as an outage of the judge, stops work that is due.',
      ['service', 'schedule'],
      ofSchedules(({ stoppedBy }) => Number(stoppedBy !== undefined)),
    );
    this.gauge('consumer_events', 'Events that a consumer has not yet handled.', ['consumer'], async () =>
      (await events()).consumers.map(({ name, waiting }) => [{ consumer: name }, waiting]),
    );
    this.gauge('dead_letters', 'Events that wait for an operator.', [], async () => [
      [{}, (await events()).deadLetters],
    ]);
  }

  private gauge(name: string, help: string, labelNames: string[], read: () => Promise<Sample[]>): void {
    const gauge = new Gauge({
      name: `capstan_${name}`,
      help,
      labelNames,
      registers: [this.registry],
      async collect() {
        const samples = await read().catch(() => []);
        gauge.reset();
        for (const [labels, value] of samples) if (value !== undefined) gauge.set(labels, value);
      },
    });
  }

  private timing(name: string, what: string, labelNames: string[]): Histogram {
    return new Histogram({
      name: `capstan_${name}_duration_seconds`,
      help: `Duration of ${what}.`,
      labelNames,
      buckets: SECONDS,
      registers: [this.registry],
    });
  }
}
