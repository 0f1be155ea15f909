import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, greets, natsProgram, ServerProcess } from '@capstan/embedded-infra';
import { packagePath } from '@capstan/locations';
import { policy } from '@capstan/policy-service';
import { AckPolicy, jetstream } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { expect, it, onTestFinished } from 'vitest';
import { makeFolder } from '../support/files.js';
import { connectTo } from '../support/nats.js';
import { toolCall } from '../support/requests.js';
import { startStack } from '../support/stack.js';

const EXAMPLE = readFileSync(packagePath('examples/nats/security-team.conf'), 'utf8');
const USERS = readFileSync(packagePath('infra/nats/users.conf'), 'utf8');
const PASSWORDS = Object.fromEntries((EXAMPLE + USERS).match(/(?<=\$)\w+_PASSWORD/g)!.map((name) => [name, 'first']));

it.each([
  ['capstan', 'capstan', EXAMPLE],
  ['policy', 'operator', EXAMPLE.replace(/users: .*capstan.*/, 'include users.conf')],
])(
  'beside the user %s, the security team reads its durable consumer, and can change nothing',
  async (user, operator, config) => {
    const [folder, port] = [makeFolder({ 'nats.conf': config, 'users.conf': USERS }), await freePort()];
    const server = new ServerProcess({
      name: 'NATS',
      command: await natsProgram(() => undefined),
      args: [
        '--config',
        join(folder, 'nats.conf'),
        '--addr',
        '127.0.0.1',
        '--port',
        String(port),
        '--jetstream',
        '--store_dir',
        folder,
      ],
      spawnOptions: { env: { ...PASSWORDS, SIEM_NATS_PASSWORD: 'second' } },
      logFile: join(folder, 'log'),
      pidFile: join(folder, 'pid'),
      isReady: () => greets(port, 'INFO'),
    });
    await server.start();
    onTestFinished(() => server.stop());
    const natsUrl = `nats://${user}:first@127.0.0.1:${port}`;
    const stack = await startStack({ services: [policy], settings: { natsUrl } });
    onTestFinished(() => stack.stop());
    const { manager } = await connectTo(natsUrl.replace(user, operator));
    await manager.consumers.add('CAPSTAN', {
      durable_name: 'siem',
      filter_subject: 'capstan.policy.decision.>',
      ack_policy: AckPolicy.Explicit,
    });
    const { id } = await stack.admin.decide(toolCall('a'));

    const team = await connect({ servers: `127.0.0.1:${port}`, user: 'siem', pass: 'second' });
    onTestFinished(() => team.close());
    const consumer = await jetstream(team, { apiPrefix: 'capstan-api' }).consumers.get('CAPSTAN', 'siem');
    const message = await consumer.next();
    expect(message?.json()).toMatchObject({ id });
    await message?.ackAck();
    expect(await consumer.info()).toMatchObject({ num_pending: 0, num_ack_pending: 0 });

    for (const subject of [
      'capstan.policy.decision.made',
      '$JS.API.STREAM.PURGE.CAPSTAN',
      'capstan-api.STREAM.PURGE.CAPSTAN',
    ])
      await team.request(subject, '{}').catch(() => undefined);
    const { state } = await manager.streams.info('CAPSTAN', { subjects_filter: 'capstan.policy.decision.made' });
    expect(state.subjects).toEqual({ 'capstan.policy.decision.made': 1 });
  },
);
