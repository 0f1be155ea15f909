import fc from 'fast-check';
import { afterAll, expect, it, vi } from 'vitest';
import { checkReceipt } from './proof.js';

vi.stubGlobal('isSecureContext', true);
afterAll(() => vi.unstubAllGlobals());

const ORIGIN = 'capstan/test';
const utf8 = (text: string) => [...new TextEncoder().encode(text)];
const base64 = (bytes: number[]) => btoa(String.fromCharCode(...bytes));
const bytesOf = async (buffer: Promise<ArrayBuffer>) => [...new Uint8Array(await buffer)];
const sha256 = (bytes: number[]) => bytesOf(crypto.subtle.digest('SHA-256', Uint8Array.from(bytes)));

/** Reference implementation of RFC 9162's recursive Merkle tree, over the entries `{"n":0}`, `{"n":1}` and so on. */
async function treeOf(start: number, end: number, index: number): Promise<{ root: number[]; path: number[][] }> {
  if (end - start === 1) return { root: await sha256([0, ...utf8(`{"n":${start}}`)]), path: [] };
  const middle = start + 2 ** Math.ceil(Math.log2(end - start) - 1);
  const [left, right] = await Promise.all([treeOf(start, middle, index), treeOf(middle, end, index)]);
  const path = index < middle ? [...left.path, right.root] : [...right.path, left.root];
  return { root: await sha256([1, ...left.root, ...right.root]), path };
}

it("a receipt holds, and no longer once its index or any character of its note's text is changed", async () => {
  const { publicKey, privateKey } = await crypto.subtle.generateKey('Ed25519', false, ['sign', 'verify']);
  const key = `${ORIGIN}+00000000+${base64([1, ...(await bytesOf(crypto.subtle.exportKey('raw', publicKey)))])}`;
  const slip = fc.constantFrom('', '\n', '\n\n', ' ', '7', '—');
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 20 }), fc.nat(), fc.nat(), slip, async (size, which, where, piece) => {
      const index = which % size;
      const { root, path } = await treeOf(0, size, index);
      const text = `${ORIGIN}\n${size}\n${base64(root)}\n`;
      const signature = await bytesOf(crypto.subtle.sign('Ed25519', privateKey, Uint8Array.from(utf8(text))));
      const signatures = `\n— witness AAAA\n— ${ORIGIN} ${base64([0, 0, 0, 0, ...signature])}\n`;
      const receipt = { index, event: { n: index }, leafHash: '', hashes: path.map(base64), note: text + signatures };
      const holds = async (change: object) =>
        (await checkReceipt({ ...receipt, ...change }, key)).every((check) => check.holds);

      const at = where % text.length;
      const damaged = text.slice(0, at) + piece + text.slice(at + 1);
      expect(await holds({})).toBe(true);
      expect(await holds({ index: index + 1 })).toBe(false);
      expect(await holds({ note: damaged + signatures })).toBe(damaged === text);
    }),
    { seed: 1, numRuns: 100 },
  );
});
