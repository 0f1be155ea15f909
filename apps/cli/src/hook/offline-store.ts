import { mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SignedBundle } from '@capstan/api';
import type { InstallLocation } from '@capstan/install-state';
import { configDirectory, packagePath, readFileIfPresent, stateDirectory } from '@capstan/locations';

export interface SavedBundle extends Omit<SignedBundle, 'key'> {
  url: string;
  renewAt: number;
}

const MAINTENANCE_EVERY_MS = 10_000;

export const bundlePathOf = ({ stateFolder }: InstallLocation): string => join(stateFolder, 'offline.json');
export const keyPathOf = (url: string): string => join(configDirectory(), 'offline-keys', encodeURIComponent(url));
export const spoolFolder = (): string => join(stateDirectory(), 'spool');

export function readBundle(location: InstallLocation): SavedBundle | undefined {
  const text = readFileIfPresent(bundlePathOf(location));
  try {
    return text === undefined ? undefined : (JSON.parse(text) as SavedBundle);
  } catch {
    // A damaged copy counts as none: the hook then denies offline, and fetches a new one when it can.
    return undefined;
  }
}

/**
 * Drops an outdated offline bundle. When a renewal or an upload of offline decisions is due, starts `capstan hooks
 * refresh` in a detached process, so that the tool call does not wait for it.
 */
export function scheduleMaintenance(
  location: InstallLocation,
  stamp: string | undefined,
  cwd: string,
  dataDir: string | undefined,
): void {
  const saved = readBundle(location);
  if (saved && saved.stamp !== stamp) rmSync(bundlePathOf(location), { force: true });
  const isDue = stamp !== undefined && (saved?.stamp !== stamp || saved.renewAt < Date.now());
  const spooledAt = statSync(spoolFolder(), { throwIfNoEntry: false })?.mtimeMs;
  if (!isDue && spooledAt === undefined) return;

  const marker = join(location.stateFolder, 'upkeep');
  const last = statSync(marker, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (
    Date.now() - last < MAINTENANCE_EVERY_MS &&
    readFileIfPresent(marker) === String(stamp) &&
    (spooledAt ?? 0) < last
  )
    return;
  mkdirSync(location.stateFolder, { recursive: true, mode: 0o700 });
  writeFileSync(marker, String(stamp));
  const words = [
    packagePath('bin/capstan.js'),
    'hooks',
    'refresh',
    ...(dataDir === undefined ? [] : ['--data-dir', dataDir]),
  ];
  process
    .getBuiltinModule('node:child_process')
    .spawn(process.execPath, words, { cwd, detached: true, stdio: 'ignore' })
    .on('error', () => undefined)
    .unref();
}
