import { collectDefaultMetrics, Counter, Histogram, Registry } from 'prom-client';

const SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30, 120];

export class Metrics {
  readonly registry = new Registry();

  readonly httpRequests = this.timing('http_request', 'HTTP requests', ['method', 'route', 'status']);
  readonly rpcs = this.timing('grpc_request', 'gRPC calls', ['method', 'code']);
  readonly jobs = this.timing('job', 'jobs', ['queue', 'result']);
  readonly eventsHandled = new Counter({
    name: 'capstan_events_handled_total',
    help: 'Event deliveries, by consumer and result.',
    labelNames: ['consumer', 'result'],
    registers: [this.registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.registry });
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
