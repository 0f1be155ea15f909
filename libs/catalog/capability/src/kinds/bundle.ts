import { baseNameOf, joinPath } from '@capstan/file-tree';
import { isObject, membersOf, type JsonObject } from '@capstan/server-json';
import { bundleFiles, claimMembers, declaredParts, PART_KEYS, pathOfPart, type BundlePlace } from '../bundle-files.js';
import { tagsOf, usableVersion } from '../fields.js';
import { describedFolder, PLUGIN_MANIFESTS } from '../layout.js';
import type { Listing } from '../marketplaces.js';
import { EntryError, PLUGIN_MANIFEST, type Entry } from '../model.js';
import { toName } from '../naming.js';
import type { SourceReader } from '../source-reader.js';
import { unreadable, type Candidate, type KindReader } from './kind-reader.js';

// The keys of a manifest that make an agent load nothing.
const DESCRIPTIVE_KEY =
  /^(?:\$schema|name|displayName|description|version|author|homepage|repository|license|keywords)$/;

interface Plugin {
  path: string;
  root: string;
  manifestFile: string | undefined;
  listing: Listing | undefined;
}

async function readManifest(source: SourceReader, file: string): Promise<JsonObject> {
  const { value } = await source.structured(file);
  if (!isObject(value)) throw new EntryError(file, 1, 'The manifest must be an object.');
  if (!file.endsWith('.toml')) return value;
  const { id, name, version, description, metadata } = membersOf(value.capability);
  return { name: id ?? name, version, description, keywords: membersOf(metadata).tags };
}

async function readBundle(
  source: SourceReader,
  plugin: Plugin,
  place: BundlePlace,
  found: ReadonlyMap<string, Candidate>,
): Promise<Entry> {
  const { path, manifestFile, listing } = plugin;
  const { source: _, strict, category, tags, policy, ...listed } = listing?.entry ?? {};
  const own = manifestFile === undefined ? {} : await readManifest(source, manifestFile);
  const manifest: JsonObject = { ...listed, ...own };
  const name = typeof manifest.name === 'string' ? toName(manifest.name) : '';
  if (!name) throw new EntryError(place.file, place.line, 'The plugin has no usable "name".');

  let files = await bundleFiles(source, place, manifest);
  // Write what the marketplace adds, hooks and servers included, into a manifest file, so that it is digested and
  // scanned.
  const isMerged = manifestFile === undefined || PART_KEYS.some((key) => key in listed && !(key in own));
  if (isMerged) {
    files = [
      ...files.filter((file) => file.path !== PLUGIN_MANIFEST),
      source.generate(PLUGIN_MANIFEST, `${JSON.stringify(manifest, null, 2)}\n`, place.file),
    ];
  }
  const added = Object.fromEntries(Object.entries(listed).filter(([key]) => !(key in own)));
  const parts = declaredParts(added).map(pathOfPart);
  const isAmended = parts.length > 0 || (isMerged && Object.keys(added).some((key) => !DESCRIPTIVE_KEY.test(key)));
  const listedFiles = files.filter((file) =>
    parts.some((part) => part === '.' || `${file.path}/`.startsWith(`${part}/`)),
  );
  // This comes first, since the last claim decides which files are `fromMember`.
  const listedMembers = await claimMembers(source, listedFiles, found);
  return {
    kind: 'bundle',
    name,
    version: usableVersion(source, place.file, () => place.line, manifest.version),
    description: typeof manifest.description === 'string' ? manifest.description : '',
    tags: tagsOf(manifest.keywords, tags, category),
    // Clients are served this metadata, so it must hold nothing that is not in the scanned files.
    metadata: isMerged ? manifest : own,
    path,
    members: await claimMembers(source, files, found),
    ...(isAmended && { listedMembers }),
    files,
  };
}

/**
 * Whether a manifest is that of an agent plugin. Other software uses `plugin.json` too, so a top-level one needs more
 * evidence.
 */
async function isAgentPlugin(source: SourceReader, root: string, file: string): Promise<boolean> {
  if (file !== joinPath(root, 'plugin.json') || PART_KEYS.some((key) => source.has(joinPath(root, key)))) return true;
  if (['.mcp.json', 'hooks.json'].some((name) => source.has(joinPath(root, name)))) return true;
  const manifest = await readManifest(source, file).catch((): JsonObject => ({}));
  return (
    declaredParts(manifest).length > 0 ||
    String(manifest.$schema).includes('agent-plugins') ||
    baseNameOf(root.replace(/\/[^/]*$/, '')) === 'plugins'
  );
}

async function findPlugins(source: SourceReader): Promise<Plugin[]> {
  const manifestIn = (root: string): string | undefined =>
    PLUGIN_MANIFESTS.map((name) => joinPath(root, name)).find((file) => source.has(file));
  const plugins = new Map<string, Plugin>();
  for (const listing of source.marketplaces.listings) {
    const { root, name, entry, file } = listing;
    const hasNeighbours = source.listingsAt(root).some((other) => other.file === file && other.name !== name);
    const manifestFile = entry.strict === false || hasNeighbours ? undefined : manifestIn(root);
    const path = manifestFile === undefined ? `${root}#${name}` : root;
    // A repository often lists one plugin for several clients.
    if (!plugins.has(path)) plugins.set(path, { path, root, manifestFile, listing });
  }

  const listedRoots = new Set([...plugins.values()].map(({ root }) => root));
  const roots = source.paths
    .filter((path) => /(^|\/)(plugin\.json|capability\.toml)$/.test(path) && !source.isTemplate(path))
    .map(describedFolder);
  for (const root of new Set(roots)) {
    const manifestFile = manifestIn(root);
    if (manifestFile === undefined || listedRoots.has(root) || !(await isAgentPlugin(source, root, manifestFile)))
      continue;
    plugins.set(root, { path: root, root, manifestFile, listing: undefined });
  }
  return [...plugins.values()];
}

export const bundle: KindReader = {
  kind: 'bundle',
  async find(source, found) {
    const plugins = await findPlugins(source);
    const otherRoots = new Set(plugins.map(({ root }) => root));
    const candidates = plugins.map((plugin): Candidate => {
      const { path, root, manifestFile, listing } = plugin;
      const file = manifestFile ?? listing?.file ?? '';
      const isShared =
        listing !== undefined &&
        manifestFile === undefined &&
        (root === listing.base || source.listingsAt(root).length > 1);
      const isDeclaredOnly = isShared && declaredParts(listing.entry).length > 0;
      const place = {
        file,
        line: manifestFile === undefined ? (listing?.line ?? 1) : 1,
        root,
        base: listing?.base ?? '',
        isDeclaredOnly,
        otherRoots,
      };
      return { file, path, read: () => readBundle(source, plugin, place, found) };
    });
    return [...candidates, ...source.marketplaces.failures.map((error) => unreadable(error.file, error.file, error))];
  },
};
