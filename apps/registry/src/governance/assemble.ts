import { PUBLISHED_SOURCE, type CapabilityItem, type Identity, type NewBundle } from '@capstan/api';
import { contentDigest, PLUGIN_MANIFEST, type CapabilityFile } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { visibilityOf } from '@capstan/runtime';
import { clientConfigOf, type JsonObject, type ServerJson } from '@capstan/server-json';
import type { Limits } from '@capstan/settings';
import type { BlobStore } from '../blobs.js';
import { resolveVersion, type Resolved } from '../catalog/resolve.js';
import { filesOf } from '../catalog/views.js';
import { writeCatalog, type RegistryDatabase } from '../database.js';
import { registriesOf } from '../registries/view.js';
import { toSnapshotEntry } from '../snapshot/snapshot.js';
import { PUBLISHED_NAMESPACE, publishEntries, publisherOf } from './publish.js';

const FOLDERS: Partial<Record<string, string>> = {
  skill: 'skills',
  agent: 'agents',
  command: 'commands',
  rule: 'rules',
  hook: 'hooks',
  'mcp-server': 'servers',
};

/** Where a plugin keeps a member's file. */
function placeOf({ capability: { kind, name, path: origin }, version }: Resolved, file: CapabilityFile): string {
  const folder = FOLDERS[kind] ?? '';
  // A plugin hook's commands name its scripts by their original paths, so it keeps its original folder layout.
  if (kind === 'hook') return `${/(^|\/)hooks\/[^/.]+$/.test(origin) ? `${folder}/${name}` : folder}/${file.path}`;
  if (kind === 'skill' || kind === 'mcp-server' || filesOf(version).length > 1) return `${folder}/${name}/${file.path}`;
  return kind === 'rule' ? `${folder}/${file.path}` : `${folder}/${name}.md`;
}

function memberFiles(members: Resolved[]): CapabilityFile[] {
  const owners = new Map<string, string>();
  return members.flatMap((member) =>
    filesOf(member.version).map((file) => {
      const path = placeOf(member, file);
      const owner = owners.get(path);
      if (owner)
        throw new CapstanError(
          'conflict',
          `${owner} and ${member.capability.ref} would both be at ${path} in the bundle.`,
        );
      owners.set(path, member.capability.ref);
      return { ...file, path, fromMember: true };
    }),
  );
}

function serversOf(members: Resolved[]): JsonObject {
  const configs = members
    .filter(({ capability }) => capability.kind === 'mcp-server')
    .map(({ capability, version }): [string, JsonObject] => {
      const config = clientConfigOf(version.metadata as ServerJson);
      if (!config)
        throw new CapstanError(
          'invalid_request',
          `${capability.ref} has no remote, and no npm, PyPI or OCI package that a plugin could start.`,
        );
      return [capability.name, config];
    });
  return Object.fromEntries(configs);
}

/** Publishes a bundle of versions that are already in the catalog. */
export function assembleBundle(
  database: RegistryDatabase,
  blobs: BlobStore,
  limits: Limits,
  caller: Identity,
  bundle: NewBundle,
): Promise<CapabilityItem[]> {
  const { name, version, description, namespace = PUBLISHED_NAMESPACE } = bundle;
  const { workspace } = caller;
  return writeCatalog(database, workspace, async (transaction, emit) => {
    const members: Resolved[] = [];
    const closed = visibilityOf(undefined, await registriesOf(transaction, workspace)).hiddenSources;
    for (const reference of bundle.members) {
      const member = await resolveVersion(transaction, caller, reference);
      if (member.capability.kind === 'bundle')
        throw new CapstanError('invalid_request', `${member.capability.ref} is a bundle, and bundles do not nest.`);
      if (member.version.status === 'deleted')
        throw new CapstanError('conflict', `${member.capability.ref}@${member.version.version} was deleted.`);
      if (closed.includes(member.capability.source) && !closed.includes(PUBLISHED_SOURCE))
        throw new CapstanError(
          'conflict',
          `${member.capability.ref} is limited by claims, so most of the workspace could not see the bundle.`,
        );
      members.push(member);
    }
    members.sort((a, b) => (a.capability.ref < b.capability.ref ? -1 : 1));

    const files = memberFiles(members);
    const hooks = files.map(({ path }) => `./${path}`).filter((path) => /^\.\/hooks\/[^/]+\/hooks\.json$/.test(path));
    const pins = members.map(({ capability, version: pinned }) => `${capability.ref}@${pinned.version}`);
    const manifest = { name, version, description, hooks: hooks.length > 0 ? hooks : undefined };
    const mcpServers = serversOf(members);
    const documents = {
      [PLUGIN_MANIFEST]: manifest,
      'capstan-members.json': pins,
      ...(Object.keys(mcpServers).length > 0 ? { '.mcp.json': { mcpServers } } : {}),
    };
    const own = Object.entries(documents).map(([path, value]) => ({
      workspace,
      path,
      content: Buffer.from(`${JSON.stringify(value, null, 2)}\n`),
    }));
    files.push(
      ...own.map(({ path, content }) => ({
        path,
        digest: contentDigest(content),
        size: content.length,
        executable: false,
      })),
    );
    if (
      files.length > limits.capabilityFiles ||
      files.reduce((sum, { size }) => sum + size, 0) > limits.capabilityBytes
    ) {
      throw new CapstanError('limit_exceeded', 'The bundle is over limits.capabilityFiles or limits.capabilityBytes.');
    }

    await blobs.putWithin(transaction, own);
    const entry = toSnapshotEntry(
      { kind: 'bundle', name, version, description, tags: [], metadata: manifest, path: '', files },
      namespace,
    );
    return publishEntries(transaction, emit, publisherOf(caller), [
      { ...entry, members: members.map((member) => member.version.id) },
    ]);
  });
}
