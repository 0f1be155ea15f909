import { setMaxListeners } from 'node:events';
import type { ServiceStatus } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import type { Settings } from '@capstan/settings';
import { serviceToken } from './auth/service-tokens.js';
import { openDatabase } from './database/database.js';
import { outboxBacklog } from './database/outbox.js';
import { within } from './deadline.js';
import { createEvent } from './events/create-event.js';
import type { EventBus } from './events/event-bus.js';
import { subscriptionLoops } from './events/subscription.js';
import { createPeer } from './grpc/client.js';
import type { GrpcSecurity } from './grpc/tls.js';
import { postgresBackend, redisBackend } from './jobs/backend.js';
import { JobRunner } from './jobs/job-runner.js';
import type { Logger } from './log.js';
import { Loop } from './loop.js';
import type { Metrics } from './metrics.js';
import type { PeerName, Schedule, ServiceContext, ServiceName, ServiceParts } from './service.js';
import type { Shutdown } from './shutdown.js';
import { PROBE_MS } from './status.js';

/** What all services in a process have in common. */
export interface ProcessResources {
  settings: Settings;
  databaseUrl: string;
  serviceSecret: string;
  log: Logger;
  metrics: Metrics;
  bus: EventBus;
  shutdown: Shutdown;
  /** Throws at once if the peer has no address, and returns a way to get the address later. */
  locate(peer: PeerName): () => string;
  hasPeer: (peer: PeerName) => boolean;
  security: GrpcSecurity;
  checkProcess: (() => void | Promise<void>) | undefined;
}

async function statusOf(schedule: Schedule): Promise<ServiceStatus['schedules'][number]> {
  const [late, stoppedBy] = await Promise.all([schedule.lateSeconds(), schedule.stoppedBy?.()]);
  const lateSeconds = Math.round(late);
  return { name: schedule.name, lateSeconds, overdue: lateSeconds > schedule.graceSeconds, stoppedBy };
}

/** One service's share of a process: its context, its background work and its readiness. */
export class ServiceScope {
  readonly context: ServiceContext;
  private readonly jobs: JobRunner;
  private backlog: (() => Promise<ServiceStatus['outbox']>) | undefined;
  private readonly schedules: Schedule[] = [];
  private readonly checks: (() => unknown)[] = [];

  constructor(
    private readonly name: ServiceName,
    private readonly resources: ProcessResources,
  ) {
    const { settings, databaseUrl, serviceSecret, bus, shutdown, metrics } = resources;
    const log = resources.log.child({ service: name });
    const { redisUrl } = settings;
    const jobs = new JobRunner(
      () => (redisUrl ? redisBackend(redisUrl, name) : postgresBackend(databaseUrl, name)),
      settings,
      log,
      metrics,
    );
    this.jobs = jobs;
    shutdown.add('work', () => jobs.stopWorkers());
    shutdown.add('resources', () => jobs.close());

    const stopping = new AbortController();
    setMaxListeners(0, stopping.signal);
    shutdown.add('work', () => stopping.abort());

    this.context = {
      settings,
      metrics,
      log,
      bus,
      openDatabase: async (client) => {
        const database = await openDatabase(client, {
          service: name,
          url: databaseUrl,
          poolSize: settings.databasePoolSize,
          bus,
          log,
        });
        shutdown.add('resources', () => database.close());
        this.backlog = () => outboxBacklog(database.pool);
        this.checks.push(() =>
          within(2000, 'PostgreSQL', database.pool.query('SELECT 1')).catch((cause: unknown) => {
            throw new CapstanError('unavailable', 'PostgreSQL is not answering.', { cause });
          }),
        );
        return database;
      },
      peer(service, definition) {
        const { peer, close } = createPeer(definition, {
          service,
          address: resources.locate(service),
          security: resources.security,
          token: serviceToken(serviceSecret, name),
          timeoutMs: settings.rpcTimeoutSeconds * 1000,
        });
        shutdown.add('grpc', close);
        return peer;
      },
      hasPeer: resources.hasPeer,
      queue: (queueName) => jobs.queue(queueName),
      publish: (definition, options) => bus.publish(createEvent(name, definition, options), options.dataJson),
      stopping: stopping.signal,
      onStop: (cleanUp) => shutdown.add('services', cleanUp),
    };
  }

  async start(
    { consumers = [], watchers = [], loops = [], workers = [], schedules = [], checkReady }: ServiceParts,
    { runsSchedules }: { runsSchedules: boolean },
  ): Promise<void> {
    const { settings, bus, shutdown, metrics } = this.resources;
    const { log } = this.context;
    await this.jobs.checkReady();
    if (checkReady) this.checks.push(checkReady);

    for (const watcher of watchers) bus.connection.subscribe(watcher.subject, { callback: () => watcher.notify() });
    const { maxAttempts } = settings.events;
    const subscriptions = consumers.flatMap((consumer) =>
      subscriptionLoops(bus, {
        name: `${this.name}_${consumer.name}`,
        consumer,
        deadLetters: bus.deadLetters,
        maxAttempts,
        log,
        metrics,
      }),
    );
    this.schedules.push(...schedules);
    const ticks = runsSchedules
      ? schedules.map((each) => new Loop(`${each.name} schedule`, each.everyMs, () => each.tick()))
      : [];
    for (const loop of [...subscriptions, ...loops, ...ticks]) {
      loop.start(log);
      shutdown.add('work', () => loop.stop());
    }
    for (const worker of workers) await this.jobs.start(worker);
  }

  async probe(): Promise<Pick<ServiceStatus, 'service' | 'ready' | 'problem' | 'outbox' | 'queues' | 'schedules'>> {
    const [readiness, outbox, queues, schedules] = await Promise.allSettled([
      within(PROBE_MS, 'The readiness check', this.checkReady()),
      within(PROBE_MS, 'PostgreSQL', Promise.resolve(this.backlog?.())),
      within(PROBE_MS, 'The job queue', this.jobs.depths()),
      within(PROBE_MS, 'PostgreSQL', Promise.all(this.schedules.map(statusOf))),
    ]);
    return {
      service: this.name,
      ready: readiness.status === 'fulfilled',
      problem: readiness.status === 'rejected' ? messageOf(readiness.reason) : undefined,
      outbox: outbox.status === 'fulfilled' ? outbox.value : undefined,
      queues: queues.status === 'fulfilled' ? queues.value : [],
      schedules: schedules.status === 'fulfilled' ? schedules.value : [],
    };
  }

  async checkReady(): Promise<void> {
    await this.resources.checkProcess?.();
    await this.resources.bus.checkStream();
    await this.jobs.checkReady();
    await Promise.all(this.checks.map((check) => Promise.resolve().then(check)));
  }
}
