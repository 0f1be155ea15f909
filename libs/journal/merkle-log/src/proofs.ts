import { nodeHash } from './tree.js';

/** The leaves from `start` up to, but not including, `end`. */
export type Span = readonly [start: number, end: number];

const half = (value: number): number => Math.floor(value / 2);

function largestPowerBelow(count: number): number {
  let power = 1;
  while (power * 2 < count) power *= 2;
  return power;
}

/** The spans whose roots prove that a leaf is in a tree, from the leaf upwards. */
export function inclusionPath(index: number, size: number): Span[] {
  const path: Span[] = [];
  for (let [start, end] = [0, size]; end - start > 1;) {
    const middle = start + largestPowerBelow(end - start);
    path.unshift(index < middle ? [middle, end] : [start, middle]);
    [start, end] = index < middle ? [start, middle] : [middle, end];
  }
  return path;
}

/** The spans whose roots prove that a tree of `size` leaves extends the one of `from`. */
export function consistencyPath(from: number, size: number): Span[] {
  const path: Span[] = [];
  let [start, end] = [0, size];
  while (from > 0 && end !== from) {
    const middle = start + largestPowerBelow(end - start);
    path.unshift(from <= middle ? [middle, end] : [start, middle]);
    [start, end] = from <= middle ? [start, middle] : [middle, end];
  }
  return start > 0 ? [[start, end], ...path] : path;
}

/** A span of a path as perfect subtrees, largest first, each named by its last leaf and its height. */
export function subtreesOf([start, end]: Span): { last: number; height: number }[] {
  if (start === end) return [];
  const width = largestPowerBelow(end - start + 1);
  return [{ last: start + width - 1, height: Math.round(Math.log2(width)) }, ...subtreesOf([start + width, end])];
}

export function rootOfSpan(span: Span, hashAt: (last: number, height: number) => Buffer): Buffer {
  return subtreesOf(span)
    .map(({ last, height }) => hashAt(last, height))
    .reduceRight((right, left) => nodeHash(left, right));
}

/**
 * Hashes up a proof path, as both of RFC 9162's checks do. `before` is the root without the hashes that join from the
 * right.
 */
function hashAlongPath(
  position: number,
  last: number,
  first: Buffer,
  hashes: Buffer[],
): { root: Buffer; before: Buffer } | undefined {
  let [root, before] = [first, first];
  for (const hash of hashes) {
    if (last === 0) return undefined;
    if (position % 2 === 1 || position === last) {
      [root, before] = [nodeHash(hash, root), nodeHash(hash, before)];
      while (position % 2 === 0 && position > 0) [position, last] = [half(position), half(last)];
    } else root = nodeHash(root, hash);
    [position, last] = [half(position), half(last)];
  }
  return last === 0 ? { root, before } : undefined;
}

interface Tree {
  size: number;
  root: Buffer;
}

export function isIncluded(leaf: Buffer, index: number, hashes: Buffer[], { size, root }: Tree): boolean {
  return (
    Number.isInteger(index) &&
    index >= 0 &&
    index < size &&
    hashAlongPath(index, size - 1, leaf, hashes)?.root.equals(root) === true
  );
}

export function isConsistent(earlier: Tree, later: Tree, hashes: Buffer[]): boolean {
  if (earlier.size === 0) return true;
  if (earlier.size >= later.size) return earlier.size === later.size && earlier.root.equals(later.root);
  const [first, ...rest] = largestPowerBelow(earlier.size + 1) === earlier.size ? [earlier.root, ...hashes] : hashes;
  let [position, last] = [earlier.size - 1, later.size - 1];
  while (position % 2 === 1) [position, last] = [half(position), half(last)];
  const top = first && hashAlongPath(position, last, first, rest);
  return top !== undefined && top.before.equals(earlier.root) && top.root.equals(later.root);
}
