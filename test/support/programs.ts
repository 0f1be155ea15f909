import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, greets, ServerProcess, unpackDebianPackages } from '@capstan/embedded-infra';
import { findProgram } from '@capstan/locations';
import { makeFolder } from './files.js';

/** An installed program, or Debian's from the user's cache. */
export async function debianProgram(name: string, packages: string[]): Promise<string> {
  const installed = findProgram(name);
  if (installed) return installed;
  const root = await unpackDebianPackages(name, packages);
  return ['usr/sbin', 'usr/bin'].map((folder) => join(root, folder, name)).find(existsSync)!;
}

/** The CNCF distribution registry, on loopback and without authentication. */
export async function startOciRegistry() {
  const command = await debianProgram('docker-registry', ['docker-registry']);
  const port = await freePort();
  const storage = makeFolder();
  const folder = makeFolder({
    'config.yml': `version: 0.1\nstorage:\n  filesystem:\n    rootdirectory: ${storage}\nhttp:\n  addr: 127.0.0.1:${port}\n`,
  });
  const server = new ServerProcess({
    name: 'docker-registry',
    command,
    args: ['serve', join(folder, 'config.yml')],
    logFile: join(folder, 'log'),
    pidFile: join(folder, 'pid'),
    isReady: () => greets(port, 'HTTP', 'GET /v2/ HTTP/1.0\r\n\r\n'),
  });
  await server.start();
  return { host: `127.0.0.1:${port}`, storage, stop: () => server.stop() };
}
