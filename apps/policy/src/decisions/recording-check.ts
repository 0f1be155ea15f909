import { randomUUID } from 'node:crypto';
import { DEFAULT_WORKSPACE } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { within, type ServiceContext } from '@capstan/runtime';

const CHECK_MS = 2000;

/**
 * Throws from the moment that an event could not be stored until one is stored again. A replica that is not ready gets
 * no decisions that could show it, so it tries with an event of its own.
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
