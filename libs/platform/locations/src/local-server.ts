import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { readFileIfPresent, writePrivateFile } from './private-file.js';
import { identify, livingProcess } from './process-identity.js';

/** How to reach the `capstan up` that runs on a data directory. */
export interface LocalServer {
  url: string;
  grpc: string;
  nats: string;
  token: string;
}

const fileIn = (dataDirectory: string): string => join(dataDirectory, 'server.json');

export const adminKeyPath = (dataDirectory: string): string => join(dataDirectory, 'admin.key');

/**
 * Reads how to reach the local server. Undefined once its process is gone: after a crash, another program may have the
 * port, and must not be sent the key.
 */
export function readLocalServer(dataDirectory: string): LocalServer | undefined {
  const { process: owner, ...server } = JSON.parse(readFileIfPresent(fileIn(dataDirectory)) ?? '{}') as LocalServer & {
    process?: string;
  };
  return livingProcess(owner) === undefined ? undefined : server;
}

export function announceLocalServer(dataDirectory: string, server: LocalServer): void {
  writePrivateFile(fileIn(dataDirectory), JSON.stringify({ ...server, process: identify(process.pid) }));
}

export function withdrawLocalServer(dataDirectory: string): void {
  rmSync(fileIn(dataDirectory), { force: true });
}
