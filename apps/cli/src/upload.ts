import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { tarGzOf, type PackedFile } from '@capstan/archive';
import { placeOf } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { TreeIndex } from '@capstan/file-tree';
import { usageError } from '@capstan/terminal';
import { discoverLocal, refuseErrors, type LocalDiscovery } from './local-files.js';

// Files that are never uploaded: they often hold secrets, and a published version cannot be changed.
export const PRIVATE = /(^|\/)(\.env(\.(?!example$|sample$|template$)[^/]+)?|\.(netrc|npmrc|pypirc)|\.(ssh|aws)\/.*)$/;

/**
 * Yields only the files of the discovered capabilities, with links resolved. Private files are added to `skipped`
 * instead.
 */
async function* neededFiles({ tree, entries }: LocalDiscovery, skipped: string[]): AsyncGenerator<PackedFile> {
  const places = entries.flatMap((entry) => [entry.path, placeOf(entry)]);
  const isNeeded = (path: string): boolean =>
    /(^|\/)(marketplace|tools)\.json$/.test(path) ||
    places.some((place) => place === '' || path === place || path.startsWith(`${place}/`));
  const links = new Set(tree.entries.filter(({ type }) => type === 'link').map(({ path }) => path));
  for (const { path, resolution } of new TreeIndex(tree).walk('', {
    skip: (origin) => links.has(origin) && !isNeeded(origin),
  })) {
    if (resolution.type !== 'entry' || resolution.entry.type !== 'file' || !isNeeded(path)) continue;
    if (PRIVATE.test(path)) skipped.push(path);
    else yield { path, executable: resolution.entry.executable, content: await tree.read(resolution.entry.path) };
  }
}

/** Whether a path is an archive or a catalog, which is uploaded as it is. */
export const isSentWhole = (path: string): boolean =>
  /\.(zip|tar|tgz|tar\.gz|skill)$/i.test(path) || /(?<!plugin|hooks|marketplace)\.jsonc?$/i.test(path);

/**
 * Builds the upload of `capstan publish` from a folder, a file or an archive. Throws on invalid content before anything
 * is sent.
 */
export async function uploadOf(path: string): Promise<{ content: Buffer; name?: string; skipped?: string[] }> {
  if (isSentWhole(path)) {
    return { content: await readFile(path).catch(() => Promise.reject(usageError(`Cannot read ${path}.`))) };
  }
  const discovery = await discoverLocal(path);
  refuseErrors(discovery.problems);
  if (discovery.entries.length === 0) throw new CapstanError('invalid_content', `${path} holds no capability.`);
  const skipped: string[] = [];
  return { content: await buffer(tarGzOf(neededFiles(discovery, skipped))), name: discovery.rootName, skipped };
}
