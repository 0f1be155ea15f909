import type { SnapshotEntry } from './snapshot.js';

type Nestable = Pick<SnapshotEntry, 'kind' | 'path' | 'uploadPath' | 'digest' | 'files'>;

const placeOf = ({ path, uploadPath = path }: Nestable): string => uploadPath.replace(/#.*/s, '');
const contentsOf = ({ files }: Nestable): Set<string> =>
  new Set(files.filter(({ size }) => size > 0).map(({ digest }) => digest));

function append<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/**
 * The pairs of entries of which the first holds the second: in its folder, or through a link or a copy of its files.
 * Bundles are left out, since they have members.
 */
export function nestingsOf<Entry extends Nestable>(entries: readonly Entry[]): [outer: Entry, inner: Entry][] {
  const plain = entries.filter(({ kind }) => kind !== 'bundle');
  const [byPlace, byContent] = [new Map<string, Entry[]>(), new Map<string, Entry[]>()];
  const contents = new Map(plain.filter(({ files }) => files.length > 1).map((outer) => [outer, contentsOf(outer)]));
  for (const [outer, digests] of contents) {
    append(byPlace, placeOf(outer), outer);
    for (const digest of digests) append(byContent, digest, outer);
  }
  // The outer one has more files, so no entry can come to hold itself.
  const isLarger = (outer: Entry, inner: Entry): boolean => outer.files.length > inner.files.length;

  const inFolders = plain.flatMap((inner) => {
    const names = placeOf(inner).split('/');
    return names.flatMap((_, depth) => {
      const below = names.slice(depth).join('/');
      return (byPlace.get(names.slice(0, depth).join('/')) ?? [])
        .filter((outer) => isLarger(outer, inner) && outer.files.some(({ path }) => `${path}/`.startsWith(`${below}/`)))
        .map((outer): [Entry, Entry] => [outer, inner]);
    });
  });

  // If the same content is already in the outer entry's folder, an identical entry elsewhere is not paired with it.
  const keyOf = (outer: Entry, inner: Entry): string => `${placeOf(outer)} ${outer.digest} ${inner.digest}`;
  const known = new Set(inFolders.map((pair) => keyOf(...pair)));
  const elsewhere = plain.flatMap((inner) => {
    const digests = [...contentsOf(inner)];
    const [fewest = []] = digests.map((digest) => byContent.get(digest) ?? []).sort((a, b) => a.length - b.length);
    return fewest
      .filter((outer) => isLarger(outer, inner) && !known.has(keyOf(outer, inner)))
      .filter((outer) => digests.every((digest) => contents.get(outer)?.has(digest)))
      .map((outer): [Entry, Entry] => [outer, inner]);
  });
  return [...inFolders, ...elsewhere];
}
