import { createHash, subtle } from 'node:crypto';
import { decodeText } from '@capstan/text';
import { z } from 'zod';
import { parseAs, parseJson } from './bundle.js';
import { isSignatureFile } from './detect.js';
import type { SignedFile } from './types.js';

export const MODEL_SIGNING = 'https://model_signing/signature/v1.0';
export const STATEMENT = 'https://in-toto.io/Statement/v1';

const Sha256 = z.string().regex(/^[0-9a-f]{64}$/, 'expected a SHA-256 digest');
const Statement = z.object({
  _type: z.enum([STATEMENT, 'https://in-toto.io/Statement/v0.1']),
  subject: z.array(z.object({ name: z.string().default(''), digest: z.object({ sha256: Sha256 }) })).min(1),
  predicateType: z.string(),
  predicate: z.unknown().optional(),
});
const Predicate = z.object({
  serialization: z.object({
    method: z.literal('files'),
    hash_type: z.literal('sha256'),
    ignore_paths: z.array(z.string()).max(1000).default([]),
  }),
  resources: z.array(z.object({ name: z.string(), digest: Sha256 })).min(1),
});

// A signer who leaves out `.github` does not mean that anybody may add a manifest there.
const LOADED_BY_AGENTS = /(?:^|\/)(?:skill\.md|(?:plugin|hooks|\.?mcp|settings)\.json|capability\.toml)$/i;

/** Stands for the digest of a path that several files share once their names are normalised. */
export const AMBIGUOUS = 'ambiguous';

/** SHA-256 digests in hex, by path. */
export type Digests = Map<string, string>;

/** What a signature says the files are. */
export interface Manifest {
  digests: Digests;
  /** Files and folders that the signer left out. */
  ignored: string[];
  /** It claims to list the whole folder, so any other file was added. */
  isWhole: boolean;
}

export interface Comparison {
  differences: { path: string; change: 'changed' | 'added' | 'missing' | 'ambiguous' }[];
  /** Files that the signature says nothing about. */
  uncovered: string[];
}

export async function digestsOf(files: readonly SignedFile[]): Promise<Digests> {
  const digests: Digests = new Map();
  // Web Crypto hashes off the event loop.
  for (const { path, content } of files) {
    const name = path.normalize('NFC');
    const digest = Buffer.from(await subtle.digest('SHA-256', content)).toString('hex');
    digests.set(name, digests.has(name) ? AMBIGUOUS : digest);
  }
  return digests;
}

// File systems differ in how they spell an accented name.
const plainPath = (path: string): string => path.replace(/^\.\/|\/$/g, '').normalize('NFC');

function listedDigests(listed: readonly (readonly [name: string, digest: string])[]): Digests {
  const digests: Digests = new Map();
  for (const [name, digest] of listed) {
    const path = plainPath(name);
    digests.set(path, (digests.get(path) ?? digest) === digest ? digest : AMBIGUOUS);
  }
  return digests;
}

export const rootDigestOf = (digests: readonly string[]): string =>
  createHash('sha256').update(digests.join(''), 'hex').digest('hex');

export function manifestOfStatement(bytes: Buffer): Manifest {
  const { subject, predicateType, predicate } = parseAs(Statement, parseJson(bytes), 'an in-toto statement');
  if (predicateType !== MODEL_SIGNING) {
    // Other attestations, such as a scan's result, name files without their author vouching for them.
    if (
      !/^https:\/\/(?:model_signing\/Digests|sigstore\.dev\/cosign\/sign|slsa\.dev\/provenance)\//.test(predicateType)
    )
      throw new Error(`Its predicate type, ${predicateType}, is not one that vouches for files.`);
    const digests = listedDigests(subject.map(({ name, digest }) => [name, digest.sha256]));
    return { digests, ignored: [], isWhole: predicateType.startsWith('https://model_signing/') };
  }
  const { serialization, resources } = parseAs(Predicate, predicate, 'a Model Signing manifest');
  if (subject.length !== 1 || subject[0]?.digest.sha256 !== rootDigestOf(resources.map(({ digest }) => digest)))
    throw new Error("Its list of files does not match its subject's digest.");
  const digests = listedDigests(resources.map(({ name, digest }) => [name, digest]));
  return { digests, ignored: serialization.ignore_paths.map(plainPath), isWhole: true };
}

/** The manifest of a signature on one file. If that file is the output of `sha256sum`, what it lists is signed too. */
export function manifestOfFile(path: string, digest: string, content: Buffer | undefined): Manifest {
  const isList = content !== undefined && /sums|checksum/i.test(path);
  const listed = isList ? [...decodeText(content).text.matchAll(/^([0-9a-f]{64}) [ *](.+)$/gm)] : [];
  const digests = listedDigests(listed.map(([, sum = '', name = '']) => [name, sum]));
  return { digests: digests.set(plainPath(path), digest), ignored: [], isWhole: listed.length > 0 };
}

export function compare({ digests, ignored, isWhole }: Manifest, actual: Digests): Comparison {
  const comparison: Comparison = { differences: [], uncovered: [] };
  const ambiguous = new Set([...digests, ...actual].filter(([, digest]) => digest === AMBIGUOUS).map(([path]) => path));
  for (const path of ambiguous) comparison.differences.push({ path, change: 'ambiguous' });
  for (const [path, digest] of digests)
    if (actual.get(path) !== digest && !ambiguous.has(path))
      comparison.differences.push({ path, change: actual.has(path) ? 'changed' : 'missing' });
  for (const path of actual.keys()) {
    if (digests.has(path) || ambiguous.has(path) || isSignatureFile(path)) continue;
    const isIgnored = ignored.some((each) => path === each || path.startsWith(`${each}/`));
    if (!isWhole || (isIgnored && !LOADED_BY_AGENTS.test(path))) comparison.uncovered.push(path);
    else comparison.differences.push({ path, change: 'added' });
  }
  return comparison;
}
