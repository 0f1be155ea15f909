import { createHash, generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { Frontier, leafHash, nodeHash, openCheckpoint, signCheckpoint, verifierKey, verifyLog } from './index.js';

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

describe('a signed log', () => {
  const origin = 'capstan/test';
  const newKey = () => generateKeyPairSync('ed25519').privateKey;
  const key = newKey();
  const trustedKey = verifierKey(origin, key);

  function logOf(bodies: string[], signer = key) {
    const entries = bodies.map((body, index) => ({ index, body, leafHash: leafHash(body).toString('base64') }));
    return {
      trustedKey,
      entries,
      checkpoint: signCheckpoint({ origin, size: bodies.length, root: rootOf(bodies.map(leafHash)) }, signer),
    };
  }

  it("derives key ids as the signed-note specification's example does", () => {
    const published = 'example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k';
    const { checkpoint } = logOf([]);
    expect(() => openCheckpoint(checkpoint, published)).toThrow(/not signed by/);
    expect(() => openCheckpoint(checkpoint, published.replace('903a', '903b'))).toThrow(/not an Ed25519 verifier key/);
  });

  it("ignores a witness's signature and refuses an edited note", () => {
    const { checkpoint } = logOf(['a']);
    expect(checkpoint).toMatch(/^capstan\/test\n1\n\S{44}\n\n— capstan\/test \S{92}\n$/);
    expect(openCheckpoint(`${checkpoint}— witness AAAAAAAA\n`, trustedKey).size).toBe(1);
    expect(() => openCheckpoint(checkpoint.replace('\n1\n', '\n2\n'), trustedKey)).toThrow(/signature is wrong/);
  });

  it('verifies only if it extends the earlier checkpoint under the same key', async () => {
    const previous = logOf(['a', 'b']).checkpoint;
    expect(await verifyLog({ ...logOf(['a', 'b', 'c']), previous })).toMatchObject({ ok: true, size: 3 });
    expect(await verifyLog({ ...logOf(['a', 'x', 'c']), previous })).toMatchObject({
      ok: false,
      problem: expect.stringContaining('first 2'),
    });
    expect(await verifyLog({ ...logOf(['a']), previous })).toMatchObject({ ok: false });
    expect(await verifyLog(logOf(['a', 'b'], newKey()))).toMatchObject({ ok: false });
    expect(await verifyLog({ ...logOf(['b', 'a']), checkpoint: previous })).toMatchObject({ ok: false });
  });
});
