import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { readOrCreateSecret, writePrivateFile } from '@capstan/locations';
import { freePort, greets } from '../ports.js';
import { ServerProcess, type EmbeddedServer, type StartOptions } from '../server-process.js';
import { natsHealth } from './health.js';
import { natsProgram } from './program.js';

const USER = 'capstan';

/** Starts NATS with JetStream on a free loopback port, behind a password, with its files in the data directory. */
export async function startNats(
  dataDirectory: string,
  { say = () => undefined, isWatched = false }: StartOptions & { say?: (message: string) => void } = {},
): Promise<EmbeddedServer> {
  const command = await natsProgram(say);
  const folder = join(dataDirectory, 'nats');
  const password = readOrCreateSecret(join(dataDirectory, 'nats.password'), () => randomBytes(24).toString('hex'));
  const port = await freePort();

  // The password goes in a file, since arguments show in the process list.
  const config = join(folder, 'nats.conf');
  // `max_file_store` defaults to a share of the space free at start, so a start on a nearly full disk would keep it
  // low.
  const settings = `listen: "127.0.0.1:${port}"\nauthorization { user: "${USER}", password: "${password}" }\njetstream { max_file_store: 1024TB }\n`;
  const server = new ServerProcess({
    name: 'NATS',
    command,
    args: ['--config', config, '--jetstream', '--store_dir', folder],
    logFile: join(dataDirectory, 'logs/nats.log'),
    pidFile: join(dataDirectory, 'nats.pid'),
    prepare: () => writePrivateFile(config, settings),
    isReady: () => greets(port, 'INFO'),
    health: isWatched ? natsHealth({ servers: `127.0.0.1:${port}`, user: USER, pass: password }, folder) : undefined,
  });
  await server.start();
  return { url: `nats://${USER}:${password}@127.0.0.1:${port}`, stop: () => server.stop() };
}
