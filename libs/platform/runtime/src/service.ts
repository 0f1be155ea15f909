import type { EventDefinition } from '@capstan/events';
import type { Settings } from '@capstan/settings';
import type { ServiceDefinition } from '@grpc/grpc-js';
import type { Authenticator } from './auth/access.js';
import type { Database, PrismaConstructor, PrismaLike } from './database/database.js';
import type { Consumer, Watcher } from './events/consumer.js';
import type { EventOptions } from './events/create-event.js';
import type { EventBus } from './events/event-bus.js';
import type { Peer } from './grpc/client.js';
import type { RpcService } from './grpc/rpc.js';
import type { Route } from './http/route.js';
import type { JobQueue, JobWorker } from './jobs/jobs.js';
import type { Logger } from './log.js';
import type { Loop } from './loop.js';
import type { Metrics } from './metrics.js';
import type { ServiceName } from './service-names.js';

export { SERVICES, type ServiceName } from './service-names.js';
export type PeerName = Exclude<keyof Settings['peers'], 'default'>;

/** What the runtime provides to a service. Whatever the service opens through it is closed at shutdown. */
export interface ServiceContext {
  settings: Settings;
  log: Logger;
  metrics: Metrics;
  bus: EventBus;
  /** Migrates the service's own schema and starts its outbox. */
  openDatabase: <Client extends PrismaLike>(client: PrismaConstructor<Client>) => Promise<Database<Client>>;
  peer: <Definition extends ServiceDefinition>(service: PeerName, definition: Definition) => Peer<Definition>;
  /** Whether a peer is configured, for one that the service can do without. */
  hasPeer: (service: PeerName) => boolean;
  queue: <Data>(name: string) => JobQueue<Data>;
  /** For an event with no state change beside it; resolves once JetStream has it. Otherwise use the database's outbox. */
  publish: <Data>(definition: EventDefinition<Data>, options: EventOptions<Data>) => Promise<void>;
  /** Aborts when the process begins to stop, so that long answers can end. */
  stopping: AbortSignal;
  /** Runs when nothing calls the service any more, and before its database and NATS are closed. */
  onStop: (cleanUp: () => unknown) => void;
}

/**
 * Work that becomes due at a time. Every worker process polls for it, at intervals unaffected by changes to the clock.
 */
export interface Schedule {
  name: string;
  everyMs: number;
  /** Queues whatever is due. */
  tick(): Promise<void>;
  /** For how many seconds the oldest work has been due without being started. */
  lateSeconds(): Promise<number>;
  /** How many seconds late the work may be before it is reported as overdue. */
  graceSeconds: number;
  /** Why work that is due cannot go on, if something outside Capstan stops it. */
  stoppedBy?(): Promise<string | undefined>;
}

/** What a service does. `capstan worker` starts only `workers` and `schedules`. */
export interface ServiceParts {
  routes?: Route[];
  /** A folder with a single-page application, served wherever no route is. */
  pages?: string;
  rpcs?: RpcService[];
  consumers?: Consumer[];
  watchers?: Watcher[];
  loops?: Loop[];
  workers?: JobWorker[];
  schedules?: Schedule[];
  /** Throws, with the reason, while the service cannot answer. */
  checkReady?: () => void | Promise<void>;
  /** Given by the service that owns the credentials. */
  authenticate?: Authenticator;
}

export interface Service {
  name: ServiceName;
  setUp(context: ServiceContext): Promise<ServiceParts>;
}

export function defineService(name: ServiceName, setUp: Service['setUp']): Service {
  return { name, setUp };
}

/** The lists that one module of a service adds to it. */
export type ModuleParts = Pick<ServiceParts, 'routes' | 'rpcs' | 'watchers' | 'loops'>;

export const combineParts = (...modules: ModuleParts[]): ModuleParts => ({
  routes: modules.flatMap(({ routes = [] }) => routes),
  rpcs: modules.flatMap(({ rpcs = [] }) => rpcs),
  watchers: modules.flatMap(({ watchers = [] }) => watchers),
  loops: modules.flatMap(({ loops = [] }) => loops),
});
