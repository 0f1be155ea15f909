import { posix } from 'node:path';
import { baseNameOf, isSafePath } from '@capstan/file-tree';
import { membersOf, type JsonObject } from '@capstan/server-json';
import type { Candidate } from './kinds/kind-reader.js';
import { resolveInSource } from './marketplaces.js';
import { EntryError, type CapabilityFile, type Entry } from './model.js';
import type { SourceReader } from './source-reader.js';

export const PART_KEYS = ['skills', 'agents', 'commands', 'rules', 'hooks', 'mcpServers', 'lspServers'];

export interface BundlePlace {
  file: string;
  line: number;
  root: string;
  /** Where parts that are not in the plugin's folder are looked for. */
  base: string;
  /** The folder holds other plugins too, so only the declared parts belong to this one. */
  isDeclaredOnly: boolean;
  /** The folders of other plugins. */
  otherRoots: ReadonlySet<string>;
}

/** The paths that a manifest names, at its top or under a vendor's key in `extensions`. */
export function declaredParts(manifest: JsonObject): string[] {
  const holders = [manifest, ...Object.values(membersOf(manifest.extensions)).map(membersOf)];
  return [
    ...new Set(
      holders.flatMap((holder) => PART_KEYS.flatMap((key) => holder[key])).filter((part) => typeof part === 'string'),
    ),
  ];
}

/** Where a declared part is among the plugin's files. */
export const pathOfPart = (part: string): string =>
  posix.normalize(part.replaceAll('\\', '/').replace(/^\$\{\w+\}\//, '')).replace(/\/+$/, '');

async function filesOfPart(
  source: SourceReader,
  { file, line, root, base }: BundlePlace,
  part: string,
): Promise<CapabilityFile[] | undefined> {
  const mountedAt = pathOfPart(part);
  if (mountedAt !== '.' && !isSafePath(mountedAt))
    throw new EntryError(file, line, `The part "${part}" is outside the plugin.`);
  // Copilot's catalog keeps parts at the repository's root, with agents named *.agent.md.
  const places = [root, base].flatMap((folder) =>
    [mountedAt, mountedAt.replace(/\.md$/, '.agent.md')].map((path) => resolveInSource(folder, path) ?? ''),
  );
  const path = places.find((place) => source.has(place));
  if (path === undefined) source.warn(file, line, `The part "${part}" does not exist, and was left out of the plugin.`);
  return path === undefined ? undefined : source.filesAt(path, mountedAt === '.' ? '' : mountedAt, file);
}

/** Collects a plugin's files: those in its folder, and the parts that it declares elsewhere. */
export async function bundleFiles(
  source: SourceReader,
  place: BundlePlace,
  manifest: JsonObject,
): Promise<CapabilityFile[]> {
  const { file, line, root, isDeclaredOnly, otherRoots } = place;
  const files = isDeclaredOnly ? [] : await source.filesUnder(root, file, (folder) => otherRoots.has(folder));
  const parts = declaredParts(manifest);
  const found = [];
  for (const part of parts) found.push(await filesOfPart(source, place, part));
  if (isDeclaredOnly && !found.some(Boolean))
    throw new EntryError(file, line, `None of the parts of the plugin "${String(manifest.name)}" exists.`);

  const all = [
    ...new Map([...files, ...found.flatMap((part) => part ?? [])].map((each) => [each.path, each])).values(),
  ];
  source.checkSize(all, file);
  return all;
}

/**
 * Finds the capabilities among a bundle's files and marks their files `fromMember`, since each member is scanned and
 * admitted separately.
 */
export async function claimMembers(
  source: SourceReader,
  files: CapabilityFile[],
  found: ReadonlyMap<string, Candidate>,
): Promise<Entry[]> {
  const members = new Set<Entry>();
  for (const file of files) {
    // An unreadable member is reported separately. Here its files count as the bundle's own.
    const member = await found
      .get(source.originOf(file) ?? '')
      ?.read()
      .catch((error: unknown) => {
        if (!(error instanceof EntryError)) throw error;
      });
    if (member) members.add(member);
  }
  const keyOf = ({ digest, path }: CapabilityFile): string =>
    `${digest} ${baseNameOf(path).replace('.agent.md', '.md')}`;
  const theirs = new Set([...members].flatMap((member) => member.files.map(keyOf)));
  for (const file of files) file.fromMember = theirs.has(keyOf(file));
  return [...members];
}
