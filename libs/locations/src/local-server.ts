import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { readFileIfPresent, writePrivateFile } from './private-file.js';

/** How to reach the `capstan up` that runs on a data directory. */
export interface LocalServer {
  url: string;
  grpc: string;
  nats: string;
  token: string;
}

const fileIn = (dataDirectory: string): string => join(dataDirectory, 'server.json');

export const adminKeyPath = (dataDirectory: string): string => join(dataDirectory, 'admin.key');

export function readLocalServer(dataDirectory: string): LocalServer | undefined {
  const content = readFileIfPresent(fileIn(dataDirectory));
  return content === undefined ? undefined : (JSON.parse(content) as LocalServer);
}

export function announceLocalServer(dataDirectory: string, server: LocalServer): void {
  writePrivateFile(fileIn(dataDirectory), JSON.stringify(server));
}

export function withdrawLocalServer(dataDirectory: string): void {
  rmSync(fileIn(dataDirectory), { force: true });
}
