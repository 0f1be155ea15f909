import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { onTestFinished } from 'vitest';

export async function connectTo(natsUrl: string, caFile?: string) {
  const { host, username, password } = new URL(natsUrl.split(',')[0]!);
  const connection = await connect({
    servers: host,
    user: username,
    pass: password,
    inboxPrefix: `_INBOX.${username}`,
    tls: caFile ? { caFile } : undefined,
  });
  onTestFinished(() => connection.close());
  return { connection, client: jetstream(connection), manager: await jetstreamManager(connection) };
}
