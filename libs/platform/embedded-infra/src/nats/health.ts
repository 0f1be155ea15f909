import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { jetstream, jetstreamManager, StorageType } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import type { HealthCheck } from '../server-process.js';

const TIMEOUT_MS = 2500;
// A stream of one message, which each check replaces.
const PROBE = { name: 'CAPSTAN_HEALTH', subjects: ['capstan-health'], storage: StorageType.File, max_msgs: 1 };

/**
 * After a full disk, nats-server can keep its connections open and never store anything again. It also goes on
 * acknowledging into files that were deleted. So the check writes, asks every stream, and looks for their folders.
 */
export function natsHealth(login: { servers: string; user: string; pass: string }, folder: string): HealthCheck {
  async function check(): Promise<string | undefined> {
    const connection = await connect({ ...login, timeout: TIMEOUT_MS, reconnect: false });
    try {
      const manager = await jetstreamManager(connection, { timeout: TIMEOUT_MS, checkAPI: false });
      const names = (await manager.streams.list().next()).map(({ config }) => config.name);
      const lost = names.find((name) => !existsSync(join(folder, 'jetstream/$G/streams', name, 'msgs')));
      if (lost !== undefined) return `the folder of the stream ${lost} is gone`;
      if (!names.includes(PROBE.name)) await manager.streams.add(PROBE);
      await jetstream(connection, { timeout: TIMEOUT_MS }).publish('capstan-health');
      return undefined;
    } finally {
      await connection.close();
    }
  }
  return { everyMs: 2000, failures: 3, check };
}
