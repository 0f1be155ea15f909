import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PUBLISHED_SOURCE, type CapabilityItem, type Identity, type Published, type PublishQuery } from '@capstan/api';
import { archiveFormatOf, readArchive, Spool, unwrap } from '@capstan/archive';
import { discover, type Discovery } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { actorOf, type Emit } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import type { BlobStore } from '../blobs.js';
import { LISTED, toItem } from '../catalog/views.js';
import { writeCatalog, type RegistryDatabase, type Transaction } from '../database.js';
import { applyWithin } from '../snapshot/apply.js';
import { placeKey } from '../snapshot/matching.js';
import { toSnapshotEntry, type SnapshotEntry } from '../snapshot/snapshot.js';

export const PUBLISHED_NAMESPACE = `local.${PUBLISHED_SOURCE}`;

export interface Publisher {
  workspace: string;
  actor: string;
  source: string;
}

export const publisherOf = (caller: Identity): Publisher => ({
  workspace: caller.workspace,
  actor: actorOf(caller),
  source: PUBLISHED_SOURCE,
});

/** Adds entries to a source and leaves the rest of it alone. */
export async function publishEntries(
  transaction: Transaction,
  emit: Emit,
  { workspace, actor, source }: Publisher,
  entries: SnapshotEntry[],
): Promise<CapabilityItem[]> {
  const { versionIds } = await applyWithin(transaction, emit, {
    workspace,
    source,
    origin: { type: 'api', location: actor },
    unreadPaths: [''],
    listsAllVersions: false,
    refusesChangedContent: true,
    entries,
    actor,
  });
  const rows = await transaction.version.findMany({
    where: { id: { in: [...versionIds.values()] } },
    select: { ...LISTED, capability: true },
  });
  return rows.map((row) => toItem(row.capability, row)).sort((a, b) => (a.ref < b.ref ? -1 : 1));
}

function entriesOf(
  { entries, problems }: Discovery,
  { namespace = PUBLISHED_NAMESPACE, version }: PublishQuery,
): SnapshotEntry[] {
  const errors = problems.filter(({ severity }) => severity === 'error');
  const [first] = errors;
  if (first) {
    const message = `Nothing was published. ${first.file}${first.line === undefined ? '' : `:${first.line}`}: ${first.message}`;
    throw new CapstanError('invalid_content', message, { details: { problems: errors.slice(0, 100) } });
  }
  if (entries.length === 0)
    throw new CapstanError('invalid_content', 'Nothing was published: the upload holds no capability.');

  // A published capability is known by its name alone, wherever the upload had it.
  // A plugin's member is known by the plugin's name too, since many plugins have a `setup` skill.
  const members = new Map(
    entries.flatMap((entry) => (entry.members ?? []).map((member) => [member, entry.name] as const)).reverse(),
  );
  const converted = new Map(
    entries.map((entry) => [
      entry,
      {
        ...toSnapshotEntry(entry, namespace),
        path: members.get(entry) ?? '',
        uploadPath: entry.path,
        version: entry.version ?? (members.has(entry) ? undefined : version),
      },
    ]),
  );
  const seen = new Map<string, string>();
  for (const [{ path, name, members: own = [] }, entry] of converted) {
    entry.members = own.flatMap((member) => converted.get(member) ?? []);
    const key = `${placeKey(entry)} ${entry.kind === 'mcp-server' ? (entry.version ?? '') : ''}`;
    if (seen.has(key))
      throw new CapstanError(
        'invalid_content',
        `Nothing was published: "${seen.get(key) ?? ''}" and "${path}" are both named ${name}.`,
      );
    seen.set(key, path);
  }
  return [...converted.values()];
}

/** Publishes every capability in an archive, or one `server.json`: all of them, or none. */
export async function publishUpload(
  database: RegistryDatabase,
  blobs: BlobStore,
  limits: Limits,
  publisher: Publisher,
  upload: Buffer,
  query: PublishQuery,
): Promise<Published> {
  const scratch = await mkdtemp(join(tmpdir(), 'capstan-publish-'));
  const spool = new Spool(join(scratch, 'spool'), {
    bytes: limits.capabilityBytes,
    setting: 'limits.capabilityBytes',
    entries: limits.capabilityFiles * 2,
  });
  try {
    const isJson = !archiveFormatOf(upload) && /^\W{0,8}[{[]/.test(upload.toString('latin1', 0, 16));
    await writeFile(join(scratch, 'upload'), upload);
    const { stored, wrapper } = unwrap(
      isJson ? [spool.add('server.json', upload)] : await readArchive(join(scratch, 'upload'), spool),
    );
    const discovery = await discover(spool.treeOf(stored), {
      limits,
      rootName: query.name ?? wrapper ?? '',
      catalogFiles: isJson ? ['server.json'] : [],
    });
    const entries = entriesOf(discovery, query);

    const { workspace } = publisher;
    async function* contents(): AsyncGenerator<{ workspace: string; content: Buffer }> {
      for (const digest of new Set(entries.flatMap(({ files }) => files.map((file) => file.digest))))
        yield { workspace, content: await discovery.content(digest) };
    }
    await blobs.put(contents());
    return {
      items: await writeCatalog(database, workspace, (transaction, emit) =>
        publishEntries(transaction, emit, publisher, entries),
      ),
      warnings: discovery.problems,
    };
  } finally {
    spool.close();
    await rm(scratch, { recursive: true, force: true });
  }
}
