import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

let root: string | undefined;

/** A path inside the installed package or the checkout. */
export function packagePath(...segments: string[]): string {
  // This module's depth differs between the source tree and the bundle.
  for (let folder = import.meta.dirname; root === undefined; folder = dirname(folder)) {
    if (existsSync(join(folder, 'bin/capstan.js'))) root = folder;
    else if (folder === dirname(folder))
      throw new Error('The Capstan package is incomplete: bin/capstan.js is missing');
  }
  return join(root, ...segments);
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string }).version;
}

function userDirectory(variable: string, fallback: string): string {
  const base = process.env[variable];
  return join(base?.startsWith('/') ? base : join(homedir(), fallback), 'capstan');
}

/**
 * The checkout's own data directory once `npm start` has made it, else the user's. It never depends on the working
 * directory, where a cloned project could plant one that points at another server.
 */
export function defaultDataDirectory(): string {
  const configured = process.env.CAPSTAN_DATA_DIR;
  if (configured) return resolve(configured);
  const inCheckout = packagePath('.capstan-data');
  return existsSync(inCheckout) ? inCheckout : userDirectory('XDG_DATA_HOME', '.local/share');
}

export function cacheDirectory(): string {
  return userDirectory('XDG_CACHE_HOME', '.cache');
}

export function configDirectory(): string {
  return userDirectory('XDG_CONFIG_HOME', '.config');
}

export function stateDirectory(): string {
  return userDirectory('XDG_STATE_HOME', '.local/state');
}
