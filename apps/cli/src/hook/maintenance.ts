import { existsSync, readdirSync, readFileSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { OfflineRecord } from '@capstan/api';
import type { CapstanClient } from '@capstan/client';
import { hasCode } from '@capstan/errors';
import { installedAt, projectLocation, userLocation } from '@capstan/install-state';
import { stateDirectory, whileHolding, writePrivateFile } from '@capstan/locations';
import { bundlePathOf, keyPathOf, spoolFolder, type SavedBundle } from './offline-store.js';

export interface Spooled {
  url: string;
  workspace: string;
  subject: string;
  records: OfflineRecord[];
}

/**
 * Uploads spooled offline decisions, deleting each file once the server has it. A file that the server can never accept
 * is moved aside, so that it does not block the others.
 */
async function uploadSpool(client: CapstanClient, url: string): Promise<number> {
  let uploaded = 0;
  const names = existsSync(spoolFolder()) ? readdirSync(spoolFolder()).filter((name) => name.endsWith('.json')) : [];
  const me = names.length > 0 ? await client.me() : undefined;
  for (const name of names.sort()) {
    const file = join(spoolFolder(), name);
    try {
      const spooled = JSON.parse(readFileSync(file, 'utf8')) as Spooled;
      // Upload only this identity's records: the server attributes them to the caller, and a machine may hold several
      // keys.
      if (spooled.url !== url || spooled.workspace !== me?.workspace || spooled.subject !== me.subject) continue;
      uploaded += (await client.uploadRecords(spooled.records)).recorded;
      rmSync(file);
    } catch (error) {
      if (!(error instanceof SyntaxError || hasCode(error, 'invalid_request') || hasCode(error, 'limit_exceeded')))
        throw error;
      renameSync(file, join(stateDirectory(), `refused-${name}`));
    }
  }
  if (existsSync(spoolFolder()) && readdirSync(spoolFolder()).length === 0) rmdirSync(spoolFolder());
  return uploaded;
}

/** Uploads spooled offline decisions, then fetches a new offline bundle for the project. */
export function refresh(
  client: CapstanClient,
  url: string,
  cwd: string,
): Promise<{ uploaded: number; expiresAt?: string }> {
  return whileHolding(join(stateDirectory(), 'upkeep'), 30_000, async () => {
    const [uploaded, location] = [await uploadSpool(client, url), projectLocation(cwd)];
    try {
      const { key, ...bundle } = await client.offlineBundle(
        [location, userLocation()].flatMap(installedAt).map(({ ref }) => ref),
      );
      writePrivateFile(keyPathOf(url), key);
      writePrivateFile(
        bundlePathOf(location),
        JSON.stringify({
          ...bundle,
          url,
          renewAt: (Date.now() + Date.parse(bundle.expiresAt)) / 2,
        } satisfies SavedBundle),
      );
      return { uploaded, expiresAt: bundle.expiresAt };
    } catch (error) {
      if (!hasCode(error, 'forbidden')) throw error;
      rmSync(bundlePathOf(location), { force: true });
      return { uploaded };
    }
  });
}
