import { toLabel } from '@capstan/capability';
import type { Served } from './served.js';

const MAX_LENGTH = 64;

type Named = Pick<Served, 'servedName' | 'declaredNamespace' | 'name' | 'source' | 'ref'>;

/**
 * A unique name of lower-case letters, digits and hyphens for each entry, for protocols that have no namespaces. The
 * earliest source keeps the plain name; a namesake is prefixed with the end of its namespace.
 */
export function flatNames<Entry extends Named>(
  entries: readonly Entry[],
  sources: readonly string[],
): Map<string, Entry> {
  const rank = new Map(sources.map((source, position) => [source, position]));
  const ordered = entries.toSorted(
    (a, b) => (rank.get(a.source) ?? 0) - (rank.get(b.source) ?? 0) || (a.ref < b.ref ? -1 : 1),
  );
  const named = new Map<string, Entry>();
  const namesakes: Entry[] = [];
  for (const entry of ordered) {
    const plain = toLabel(entry.name);
    if (plain && !named.has(plain) && entry.servedName === `${entry.declaredNamespace}/${entry.name}`)
      named.set(plain, entry);
    else namesakes.push(entry);
  }
  for (const entry of namesakes) {
    const stem = toLabel(`${/([^./]+)\//.exec(entry.servedName)?.[1] ?? ''} ${entry.name}`)
      .slice(0, MAX_LENGTH - 7)
      .replace(/-$/, '');
    let name = stem;
    for (let number = 2; named.has(name); number++) name = `${stem}-${number}`;
    named.set(name, entry);
  }
  return new Map([...named].sort(([a], [b]) => (a < b ? -1 : 1)));
}
