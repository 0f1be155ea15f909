import { ServiceStatus, type Status } from '@capstan/api';
import type { EventBus } from './events/event-bus.js';
import { CONSUMER_PREFIX, DEAD_LETTER_STREAM, EVENT_STREAM } from './events/streams.js';
import { SERVICES } from './service.js';

export const STATUS_SUBJECT = 'capstan-status';
/** A process whose own checks take longer than this reports that it is not ready. */
export const PROBE_MS = 800;

export function answerStatusCalls(bus: EventBus, probe: () => Promise<ServiceStatus[]>): void {
  bus.connection.subscribe(STATUS_SUBJECT, {
    callback: (_, message) =>
      void probe()
        .then((services) => message.respond(JSON.stringify(services)))
        .catch(() => undefined),
  });
}

export async function backlogOf({ manager }: EventBus): Promise<Pick<Status, 'consumers' | 'deadLetters'>> {
  const consumers: Status['consumers'] = [];
  for await (const { name, num_pending, num_ack_pending } of manager.consumers.list(EVENT_STREAM))
    consumers.push({
      name: name.startsWith(CONSUMER_PREFIX) ? name.slice(CONSUMER_PREFIX.length) : name,
      waiting: num_pending + num_ack_pending,
    });
  return { consumers, deadLetters: (await manager.streams.info(DEAD_LETTER_STREAM)).state.messages };
}

/** Collects every process's status by a NATS broadcast, so that no list of processes has to be kept. */
export async function gatherStatus(bus: EventBus): Promise<Status> {
  bus.checkConnected();
  const services: ServiceStatus[] = [];
  for await (const message of await bus.connection.requestMany(STATUS_SUBJECT, '', {
    strategy: 'timer',
    maxWait: PROBE_MS + 200,
  }))
    services.push(...(ServiceStatus.array().safeParse(message.json()).data ?? []));
  return {
    services: services.sort((a, b) => `${a.service} ${a.process}`.localeCompare(`${b.service} ${b.process}`)),
    missing: SERVICES.filter((name) => !services.some(({ service, runs }) => service === name && runs !== 'workers')),
    ...(await backlogOf(bus)),
  };
}
