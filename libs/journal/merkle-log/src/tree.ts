import { hash } from 'node:crypto';

export const HASH_BYTES = 32;
const LEAF_PREFIX = Buffer.of(0);
const NODE_PREFIX = Buffer.of(1);

export function leafHash(entry: Uint8Array | string): Buffer {
  return hash('sha256', typeof entry === 'string' ? `\0${entry}` : Buffer.concat([LEAF_PREFIX, entry]), 'buffer');
}

export function nodeHash(left: Uint8Array, right: Uint8Array): Buffer {
  return hash('sha256', Buffer.concat([NODE_PREFIX, left, right]), 'buffer');
}

/** The right edge of an RFC 9162 tree: the roots of its perfect subtrees, largest first. Enough to append and to get the root. */
export class Frontier {
  private readonly subtrees: Buffer[] = [];
  private leaves: number;

  constructor(size = 0, packed: Uint8Array = Buffer.alloc(0)) {
    const setBits = size.toString(2).replaceAll('0', '').length;
    if (packed.length !== setBits * HASH_BYTES)
      throw new RangeError(`This is not the frontier of a tree of ${size} leaves`);
    this.leaves = size;
    for (let at = 0; at < packed.length; at += HASH_BYTES)
      this.subtrees.push(Buffer.from(packed.subarray(at, at + HASH_BYTES)));
  }

  get size(): number {
    return this.leaves;
  }

  /**
   * Appends a leaf and returns the roots of the perfect subtrees that end with it, by height. Proofs are made of these.
   */
  append(leaf: Buffer): Buffer[] {
    let carried = leaf;
    const completed = [leaf];
    // Division, since `>>` would cut the size to 32 bits.
    for (let size = this.leaves; size % 2 === 1; size = Math.floor(size / 2)) {
      carried = nodeHash(this.subtrees.pop() ?? Buffer.alloc(0), carried);
      completed.push(carried);
    }
    this.subtrees.push(carried);
    this.leaves++;
    return completed;
  }

  root(): Buffer {
    if (this.subtrees.length === 0) return hash('sha256', '', 'buffer');
    return this.subtrees.reduceRight((right, left) => nodeHash(left, right));
  }

  pack(): Buffer {
    return Buffer.concat(this.subtrees);
  }
}
