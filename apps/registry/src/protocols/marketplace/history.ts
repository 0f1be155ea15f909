import { contentDigest, type CapabilityFile } from '@capstan/capability';
import { lockUntilCommit } from '@capstan/runtime';
import type { BlobStore } from '../../blobs.js';
import type { RegistryDatabase } from '../../database.js';
import type { RegistryView } from '../../registries/view.js';
import { pluginLayout } from '../archives.js';
import type { Served } from '../served.js';
import { marketplaceOf, pluginsOf } from './catalog.js';

// Copilot looks here too, after its own places.
const CATALOG_PATH = '.claude-plugin/marketplace.json';

/** One commit, stored as its changes, so that every replica and release makes the same git objects from it. */
export interface Commit {
  position: number;
  createdAt: Date;
  /** The version id of each plugin. */
  plugins: Record<string, string>;
  catalogDigest: string;
  removed: string[];
  written: CapabilityFile[];
}

export const historyKey = ({ name, audience }: RegistryView): string => contentDigest(`${name} ${audience}`);

function changesSince(
  last: Commit | undefined,
  plugins: Map<string, Served>,
  catalog: Buffer,
): Pick<Commit, 'removed' | 'written'> & { made: Buffer[] } {
  const before = new Map(Object.entries(last?.plugins ?? {}));
  const made = [{ path: CATALOG_PATH, content: catalog }];
  const written: CapabilityFile[] = [];
  for (const [name, plugin] of plugins) {
    if (before.get(name) === plugin.id) continue;
    const layout = pluginLayout(plugin);
    written.push(
      ...layout.stored.map(({ path, digest, size, executable }) => ({
        path: `plugins/${name}/${path}`,
        digest,
        size,
        executable,
      })),
    );
    made.push(...layout.made.map(({ path, content }) => ({ path: `plugins/${name}/${path}`, content })));
  }
  return {
    removed: [...before].filter(([name, id]) => plugins.get(name)?.id !== id).map(([name]) => `plugins/${name}`),
    written: [
      ...written,
      ...made.map(({ path, content }) => ({
        path,
        digest: contentDigest(content),
        size: content.length,
        executable: false,
      })),
    ],
    made: made.map(({ content }) => content),
  };
}

/** Adds a commit if what the registry serves has changed, and returns the commits from `known` on. */
export function advanceHistory(
  database: RegistryDatabase,
  blobs: BlobStore,
  view: RegistryView,
  known: number,
): Promise<Commit[]> {
  const { workspace } = view;
  const where = { workspace, history: historyKey(view) };
  return database.transaction(async (transaction) => {
    await lockUntilCommit(transaction, `registry marketplace ${workspace} ${where.history}`);
    const plugins = await pluginsOf(transaction, view);
    const catalog = Buffer.from(
      `${JSON.stringify(
        marketplaceOf(view, plugins, (name) => `./plugins/${name}`),
        null,
        2,
      )}\n`,
    );
    const ids = Object.fromEntries([...plugins].map(([name, { id }]) => [name, id]));
    const last = (await transaction.marketplaceCommit.findFirst({
      where,
      orderBy: { position: 'desc' },
    })) as unknown as Commit | null;

    const catalogDigest = contentDigest(catalog);
    if (last?.catalogDigest !== catalogDigest || Object.entries(ids).some(([name, id]) => last.plugins[name] !== id)) {
      const { made, removed, written } = changesSince(last ?? undefined, plugins, catalog);
      await blobs.putWithin(
        transaction,
        made.map((content) => ({ workspace, content })),
      );
      const data = {
        ...where,
        position: (last?.position ?? -1) + 1,
        plugins: ids,
        catalogDigest,
        removed,
        written: written.map((file) => ({ ...file })),
      };
      await transaction.marketplaceCommit.create({ data, select: { position: true } });
    }
    return (await transaction.marketplaceCommit.findMany({
      where: { ...where, position: { gte: known } },
      orderBy: { position: 'asc' },
    })) as unknown as Commit[];
  });
}
