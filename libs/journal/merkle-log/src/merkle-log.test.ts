import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import canonicalize from 'canonicalize';
import { canonicalJson } from '@capstan/text';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as log from './index.js';

const { Frontier, leafHash, nodeHash } = log;

/** RFC 9162's recursive definition. */
function rootOf(leaves: Buffer[]): Buffer {
  if (leaves.length <= 1) return leaves[0] ?? createHash('sha256').digest();
  const split = 2 ** Math.floor(Math.log2(leaves.length - 1));
  return nodeHash(rootOf(leaves.slice(0, split)), rootOf(leaves.slice(split)));
}

it('gives the published root for the reference leaves', () => {
  const frontier = new Frontier();
  for (const hex of ['', '00', '10']) frontier.append(leafHash(Buffer.from(hex, 'hex')));
  expect(frontier.root().toString('hex')).toBe('aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77');
});

it('agrees with the definition at every size, through storage', () => {
  const leaves: Buffer[] = [];
  for (let frontier = new Frontier(); leaves.length <= 130; frontier = new Frontier(frontier.size, frontier.pack())) {
    expect(frontier.root()).toEqual(rootOf(leaves));
    leaves.push(leafHash(String(leaves.length)));
    frontier.append(leaves.at(-1)!);
  }
});

it('proves every leaf and every earlier size, and nothing else', () => {
  const leaves = Array.from({ length: 35 }, (_, at) => leafHash(String(at)));
  const frontier = new Frontier();
  const stored = leaves.map((leaf) => frontier.append(leaf));
  const hashesOf = (path: log.Span[]) =>
    path.map((span) => log.rootOfSpan(span, (last, height) => stored[last]![height]!));
  const treeOf = (size: number) => ({ size, root: rootOf(leaves.slice(0, size)) });
  const other = leafHash('other');
  const spoiled = (hashes: Buffer[]) => [
    [...hashes, other],
    ...hashes.flatMap((_, at) => [hashes.with(at, other), hashes.toSpliced(at, 1)]),
  ];

  for (let size = 1; size <= leaves.length; size++) {
    const tree = treeOf(size);
    for (let at = 0; at < size; at++) {
      const inclusion = hashesOf(log.inclusionPath(at, size));
      expect(log.isIncluded(leaves[at]!, at, inclusion, tree)).toBe(true);
      expect(log.isIncluded(leaves[at]!, at + 1, inclusion, tree)).toBe(false);
      expect(spoiled(inclusion).some((hashes) => log.isIncluded(leaves[at]!, at, hashes, tree))).toBe(false);
      if (at === 0) continue;
      const [earlier, consistency] = [treeOf(at), hashesOf(log.consistencyPath(at, size))];
      expect(log.isConsistent(earlier, tree, consistency)).toBe(true);
      expect(log.isConsistent({ size: at, root: other }, tree, consistency)).toBe(false);
      expect(spoiled(consistency).some((hashes) => log.isConsistent(earlier, tree, hashes))).toBe(false);
    }
  }
  expect(log.inclusionPath(2 ** 40, 2 ** 41 + 5)).toHaveLength(42);
});

it("writes the same canonical JSON as the RFC's reference implementation", () => {
  const values = fc.jsonValue({ stringUnit: 'binary' });
  fc.assert(
    fc.property(values, (value) => {
      expect(canonicalJson(value)).toBe(canonicalize(value));
    }),
    { seed: 8785, numRuns: 500 },
  );
  expect(canonicalJson({ 10: '\ud800', 9: 1 })).toBe('{"10":"\uFFFD","9":1}');
});

describe('a signed log', () => {
  const origin = 'capstan/test';
  function newKey() {
    const { privateKey } = generateKeyPairSync('ed25519');
    const publicKey = log.rawPublicKey(privateKey);
    return {
      publicKey,
      sign: (text: string) => sign(null, Buffer.from(text), privateKey),
      verifier: log.verifierKey(origin, publicKey),
    };
  }
  const first = newKey();
  const trust = { key: first.verifier };

  async function logOf(events: object[], key = first, handovers: string[] = []) {
    const entries: log.LogEntry[] = [];
    for (const [index, event] of events.entries()) {
      const body = canonicalJson({
        ...event,
        journalindex: String(index),
        journalprevious: entries.at(-1)?.leafHash,
      });
      entries.push({ index, body, leafHash: leafHash(body).toString('base64') });
    }
    const checkpoint = { origin, size: events.length, root: rootOf(entries.map(({ body }) => leafHash(body!))) };
    const note = await log.signNote(log.checkpointText(checkpoint), origin, key);
    entries.at(-1)!.head = { note, handovers };
    return { entries, note, checkpoint };
  }
  const named = (ids: string) => Array.from(ids, (id) => ({ id }));

  it("derives key ids as the signed-note specification's example does", async () => {
    const published = 'example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k';
    const { note } = await logOf(named('a'));
    expect(() => log.openCheckpoint(note, published)).toThrow(/not signed by/);
    expect(() => log.openCheckpoint(note, published.replace('903a', '903b'))).toThrow(/not an Ed25519 verifier key/);
  });

  it("ignores a witness's signature and refuses an edited note", async () => {
    const { note } = await logOf(named('a'));
    expect(note).toMatch(/^capstan\/test\n1\n\S{44}\n\n— capstan\/test \S{92}\n$/);
    expect(log.openCheckpoint(`${note}— witness AAAAAAAA\n`, trust.key).size).toBe(1);
    expect(() => log.openCheckpoint(note.replace('\n1\n', '\n2\n'), trust.key)).toThrow(/signature is wrong/);
  });

  it.each([
    ['abc', { ok: true, size: 3 }],
    ['axc', { ok: false, problem: expect.stringContaining('first 2') }],
    ['a', { ok: false, problem: expect.stringContaining('shrank') }],
  ])('must extend the earlier checkpoint: %s', async (ids, expected) => {
    const previous = (await logOf(named('ab'))).note;
    expect(await log.verifyLog((await logOf(named(ids))).entries, { ...trust, previous })).toMatchObject(expected);
  });

  it('passes to a new key only by a handover from the trusted one', async () => {
    const [second, stranger, before] = [newKey(), newKey(), await logOf(named('a'))];
    const handover = (from: typeof first) =>
      log.signNote(log.handoverText(before.checkpoint, second.verifier), origin, from);
    const verify = async (key: typeof first, handovers: string[]) =>
      log.verifyLog((await logOf(named('ab'), key, handovers)).entries, { ...trust, previous: before.note });
    expect(await verify(second, [await handover(first)])).toMatchObject({ ok: true, verifierKey: second.verifier });
    expect((await verify(second, [])).ok).toBe(false);
    expect((await verify(second, [await handover(stranger)])).ok).toBe(false);
    expect((await verify(first, [await handover(first)])).ok).toBe(false);
  });

  it('lacks only the bodies that a pruning entry accounts for', async () => {
    const { entries } = await logOf([...named('abcd'), { type: 'capstan.audit.journal.pruned', data: { to: 2 } }]);
    const without = (...indexes: number[]) =>
      log.verifyLog(
        entries.map((entry) => (indexes.includes(entry.index) ? { ...entry, body: null } : entry)),
        trust,
      );
    expect(await without(0, 1)).toMatchObject({ ok: true, pruned: 2 });
    expect(await without(0, 1, 2)).toMatchObject({ ok: false, firstBadIndex: 2 });
    expect(await without(0, 1, 3)).toMatchObject({ ok: false, firstBadIndex: 3 });
  });

  it('survives an export, respelled or not, but not cut off', async () => {
    const lines = (await logOf([{ id: 'é\n', n: 1e21 }, ...named('bc')])).entries.map(log.toExportLine);
    const verify = (given: string[]) => log.verifyLog(given.map(log.parseExportLine), trust);
    expect((await verify(lines)).ok).toBe(true);
    expect(
      (await verify(lines.map((line) => JSON.stringify(JSON.parse(line), null, 1).replace('é', '\\u00e9')))).ok,
    ).toBe(true);
    expect(await verify(lines.slice(0, 2))).toMatchObject({ ok: false, firstBadIndex: 2 });
    expect(await verify(lines.with(1, '{"ind'))).toMatchObject({ ok: false, firstBadIndex: 1 });
  });
});
