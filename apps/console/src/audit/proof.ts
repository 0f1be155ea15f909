import canonicalize from 'canonicalize';

export interface Receipt {
  index: number;
  event?: unknown;
  leafHash: string;
  hashes: string[];
  note: string;
}

type Bytes = Uint8Array<ArrayBuffer>;

const utf8 = (text: string): Bytes => new TextEncoder().encode(text);
const fromBase64 = (text: string): Bytes => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const toBase64 = (bytes: Bytes): string => btoa(String.fromCharCode(...bytes));
const sha256 = async (prefix: number, ...parts: Bytes[]): Promise<Bytes> =>
  new Uint8Array(
    await crypto.subtle.digest('SHA-256', await new Blob([Uint8Array.of(prefix), ...parts]).arrayBuffer()),
  );

/** Computes the Merkle root from an inclusion proof (RFC 9162, section 2.1.3.2). Undefined if the proof is malformed. */
async function rootFrom(leaf: Bytes, index: number, size: number, path: Bytes[]): Promise<Bytes | undefined> {
  let [root, position, last] = [leaf, index, size - 1];
  const up = (): number[] => ([position, last] = [Math.floor(position / 2), Math.floor(last / 2)]);
  for (const hash of path) {
    if (last === 0) return undefined;
    const isRight = position % 2 === 1 || position === last;
    root = isRight ? await sha256(1, hash, root) : await sha256(1, root, hash);
    while (isRight && position % 2 === 0 && position > 0) up();
    up();
  }
  return last === 0 && index < size ? root : undefined;
}

async function isSigned(body: string, signatures: string, verifierKey: string): Promise<boolean> {
  const [, name, encoded = ''] = /^([^+\s]+)\+[\da-f]{8}\+(\S+)$/.exec(verifierKey.trim()) ?? [];
  if (name === undefined || !body.startsWith(`${name}\n`)) return false;
  const key = await crypto.subtle.importKey('raw', fromBase64(encoded).slice(1), 'Ed25519', false, ['verify']);
  const own = signatures.split('\n').filter((line) => line.startsWith(`— ${name} `));
  // Each signature is prefixed with a four-byte key id.
  return (
    await Promise.all(
      own.map((line) =>
        crypto.subtle.verify('Ed25519', key, fromBase64(line.slice(line.lastIndexOf(' ') + 1)).slice(4), utf8(body)),
      ),
    )
  ).includes(true);
}

/** Verifies a receipt's inclusion proof and signature with Web Crypto. Only `verifierKey` is trusted. */
export async function checkReceipt(
  { index, event, leafHash, hashes, note }: Receipt,
  verifierKey: string,
): Promise<{ claim: string; holds: boolean }[]> {
  if (!isSecureContext)
    throw new Error('A browser checks signatures only on HTTPS or on this machine. Use "capstan audit prove" instead.');
  const split = note.lastIndexOf('\n\n');
  const body = note.slice(0, split + 1);
  const [, size = '0', signedRoot] = body.split('\n');
  const leaf =
    event === null || event === undefined ? fromBase64(leafHash) : await sha256(0, utf8(canonicalize(event) ?? ''));
  const root = await rootFrom(leaf, index, Number(size), hashes.map(fromBase64));
  return [
    {
      claim: `${event ? 'This entry' : 'Its hash'} and ${hashes.length} hashes lead to the root of ${Number(size).toLocaleString('en')} entries`,
      holds: root !== undefined && toBase64(root) === signedRoot,
    },
    {
      claim: "That root is signed with the journal's key",
      holds: await isSigned(body, note.slice(split + 2), verifierKey).catch(() => false),
    },
  ];
}
