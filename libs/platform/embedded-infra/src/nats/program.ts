import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CapstanError, messageOf } from '@capstan/errors';
import { cacheDirectory, findProgram } from '@capstan/locations';
import { cachedFolder } from '../cached-folder.js';
import { unpackDebianPackages } from '../debian-packages.js';
import { fetchNatsRelease, NATS_VERSION } from './release.js';

async function fromDebian(announce: () => void): Promise<string> {
  const folder = await unpackDebianPackages('nats', ['nats-server'], { onFetch: announce });
  const program = ['usr/sbin/nats-server', 'usr/bin/nats-server'].map((path) => join(folder, path)).find(existsSync);
  if (!program) throw new Error('the package holds no nats-server');
  return program;
}

/** The installed `nats-server`, or one fetched into the cache the first time. */
export async function natsProgram(say: (message: string) => void): Promise<string> {
  const release = join(cacheDirectory(), `nats-${NATS_VERSION}-${process.arch}`);
  const installed = findProgram('nats-server') ?? [join(release, 'nats-server')].find(existsSync);
  if (installed) return installed;

  const announce = (): void => say(`Fetching nats-server into ${cacheDirectory()} (only this once)…`);
  const hasApt = process.platform === 'linux' && findProgram('apt-get') !== undefined;
  const fromRelease = async (): Promise<string> => {
    if (!hasApt) announce();
    return join(await cachedFolder(release, fetchNatsRelease), 'nats-server');
  };
  try {
    return await (hasApt ? fromDebian(announce).catch(fromRelease) : fromRelease());
  } catch (error) {
    const command = hasApt
      ? 'sudo apt-get install nats-server'
      : process.platform === 'darwin'
        ? 'brew install nats-server'
        : 'go install github.com/nats-io/nats-server/v2@latest';
    throw new CapstanError(
      'startup_failed',
      `nats-server could not be fetched (${messageOf(error)}). Install it with: ${command}`,
      { cause: error },
    );
  }
}
