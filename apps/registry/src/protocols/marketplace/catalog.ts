import { DEFAULT_REGISTRY } from '@capstan/api';
import { toLabel } from '@capstan/capability';
import type { Transaction } from '../../database.js';
import type { RegistryView } from '../../registries/view.js';
import { flatNames } from '../flat-names.js';
import { findServed, type Served } from '../served.js';

/** The registry's bundles, and each skill that none of them holds, by plugin name. */
export async function pluginsOf(prisma: Transaction, view: RegistryView): Promise<Map<string, Served>> {
  const served = await findServed(prisma, view, { kinds: ['bundle', 'skill'], version: 'latest' });
  const bundleIds = served.filter(({ ref }) => ref.startsWith('bundle:')).map(({ id }) => id);
  const members = await prisma.$queryRaw<
    { memberId: string }[]
  >`SELECT "memberId" FROM bundle_members WHERE "bundleId" = ANY(${bundleIds}::uuid[])`;
  const bundled = new Set(members.map(({ memberId }) => memberId));
  return flatNames(
    served.filter(({ id }) => !bundled.has(id)),
    view.sources,
  );
}

export function marketplaceOf(
  view: RegistryView,
  plugins: Map<string, Served>,
  sourceOf: (name: string, plugin: Served) => unknown,
): object {
  return {
    // The prefix keeps clear of the names that Claude Code reserves.
    name: view.name === DEFAULT_REGISTRY ? 'capstan' : toLabel(`capstan ${view.name}`),
    owner: { name: 'Capstan' },
    metadata: { description: 'Plugins admitted by your organisation.' },
    plugins: [...plugins].map(([name, plugin]) => ({
      name,
      source: sourceOf(name, plugin),
      description:
        (plugin.status === 'deprecated'
          ? `Deprecated${plugin.statusMessage ? ` (${plugin.statusMessage})` : ''}. `
          : '') + plugin.description,
      version: plugin.version,
      keywords: [...new Set(plugin.tags)],
    })),
  };
}
