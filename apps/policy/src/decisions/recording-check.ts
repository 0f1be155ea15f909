import { randomUUID } from 'node:crypto';
import { DEFAULT_WORKSPACE } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { within, type ServiceContext } from '@capstan/runtime';

const CHECK_MS = 2000;

/**
 * A readiness check that fails from when an event could not be stored until one is stored again. An unready replica
 * gets no decisions that could show the recovery, so the check publishes an event of its own.
 */
export function recordingCheck({ bus, publish }: Pick<ServiceContext, 'bus' | 'publish'>): () => Promise<void> {
  let id = randomUUID();
  let trying: Promise<unknown> | undefined;
  return async () => {
    const cause = bus.lastFailure;
    if (cause === undefined) return;
    trying ??= publish(events.recordingResumed, { id, workspace: DEFAULT_WORKSPACE, data: { cause } })
      .then(() => (id = randomUUID()))
      .finally(() => (trying = undefined));
    await within(CHECK_MS, 'NATS', trying).catch(() => {
      throw new CapstanError(
        'unavailable',
        `Decisions cannot be recorded. NATS did not store the last event: ${cause}.`,
      );
    });
  };
}
