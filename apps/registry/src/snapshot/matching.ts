import { GATEWAY_SOURCE } from '@capstan/api';
import { formatReference, toLabel, type Kind } from '@capstan/capability';

/** The fields that identify a capability within its source. */
export interface Placed {
  kind: Kind;
  declaredNamespace: string;
  name: string;
  path: string;
}

export interface Naming {
  namespace: string;
  /**
   * The namespace without the source's name added. A registry serves one source's copy of a name, under the name that
   * clients expect.
   */
  servedNamespace: string;
}

export interface Matching<Found, Known> {
  matched: [Found, Known][];
  added: Found[];
  vanished: Known[];
}

const nameKey = ({ kind, declaredNamespace, name }: Placed): string =>
  formatReference({ kind, namespace: declaredNamespace, name });

/**
 * An entry's identity within its source. A server is identified by name, whichever file lists it; other kinds can
 * repeat a name in other folders.
 */
export const placeKey = (placed: Placed): string =>
  `${nameKey(placed)} ${placed.kind === 'mcp-server' ? '' : placed.path}`;

function groupByName<T extends Placed>(items: Iterable<T>): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(nameKey(item));
    if (group) group.push(item);
    else groups.set(nameKey(item), [item]);
  }
  return groups;
}

export function isAtOrBelow(path: string, roots: ReadonlySet<string>): boolean {
  return (
    roots.has('') || roots.has(path) || [...path.matchAll(/[/#]/g)].some(({ index }) => roots.has(path.slice(0, index)))
  );
}

/** Pairs what a source holds now with what the registry has from it. A folder that moved keeps its capability. */
export function matchEntries<Found extends Placed, Known extends Placed>(
  found: readonly Found[],
  known: readonly Known[],
  unreadPaths: readonly string[],
): Matching<Found, Known> {
  const unclaimed = new Map(known.map((capability) => [placeKey(capability), capability]));
  const matched: [Found, Known][] = [];
  const elsewhere: Found[] = [];
  for (const entry of found) {
    const capability = unclaimed.get(placeKey(entry));
    if (capability) matched.push([entry, capability]);
    else elsewhere.push(entry);
    unclaimed.delete(placeKey(entry));
  }

  const unread = new Set(unreadPaths);
  const gone = groupByName([...unclaimed.values()].filter(({ path }) => !isAtOrBelow(path, unread)));
  const added: Found[] = [];
  for (const [key, entries] of groupByName(elsewhere)) {
    const [entry, capability] = [entries[0], gone.get(key)?.[0]];
    // With several of one name on either side, a guess could hand one capability's history to another.
    if (entry && capability && entries.length === 1 && gone.get(key)?.length === 1) {
      matched.push([entry, capability]);
      gone.delete(key);
    } else added.push(...entries);
  }
  return { matched, added, vanished: [...gone.values()].flat() };
}

// Folder names that say nothing about which copy this is.
const STRUCTURAL_FOLDER = /^(skills|plugins|agents|commands|rules|hooks|src|packages)$/;

/** The folders that set an entry apart from the others of its name. */
function distinguishingLabels(entry: Placed, namesakes: readonly Placed[]): string[] {
  const folders = entry.path.replace(/#.*|[^/]+\.(mdc?|json|toml)$/i, '').split('/');
  const isCommon = (folder: string): boolean =>
    namesakes.length > 1 && namesakes.every(({ path }) => path.split('/').includes(folder));
  return folders
    .filter(
      (folder, depth) =>
        !STRUCTURAL_FOLDER.test(folder) &&
        !isCommon(folder) &&
        !(depth === folders.length - 1 && folder === entry.name),
    )
    .map(toLabel)
    .filter(Boolean)
    .slice(-2);
}

/**
 * A namespace for each new entry, such that its reference is free. A name that is taken keeps its spelling, and its
 * namespace grows: by folder between namesakes in one source, and by source name between sources.
 */
export function assignNamespaces<Found extends Placed>(
  added: readonly Found[],
  source: string,
  /** The source that owns each reference in use. */
  owners: ReadonlyMap<string, string>,
): Map<Found, Naming> {
  const taken = new Map(owners);
  const assigned = new Map<Found, Naming>();
  for (const [key, namesakes] of groupByName(added)) {
    const owner = owners.get(key);
    const isForeign = owner !== undefined && owner !== source;
    for (const entry of namesakes) {
      const needsFolder = namesakes.length > 1 || owner === source;
      const folders = needsFolder ? distinguishingLabels(entry, namesakes.slice(0, 50)) : [];
      // `gateway.*` is reserved: gateways look up their backends by name there, so another source's entry could get
      // their tools admitted.
      const isReserved = source !== GATEWAY_SOURCE && /^gateway(\.|$)/i.test(entry.declaredNamespace);
      const declared = isReserved ? `local.${entry.declaredNamespace}` : entry.declaredNamespace;
      const stem = [declared, ...(isForeign ? [toLabel(source)] : []), ...folders].join('.');
      const refIn = (namespace: string): string => formatReference({ kind: entry.kind, namespace, name: entry.name });

      let namespace = stem;
      for (let number = 2; taken.has(refIn(namespace)); number++) namespace = `${stem}.${number}`;
      taken.set(refIn(namespace), source);
      assigned.set(entry, {
        namespace,
        servedNamespace: [declared, ...folders].join('.') + namespace.slice(stem.length),
      });
    }
  }
  return assigned;
}
