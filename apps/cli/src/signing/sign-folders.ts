import { lstatSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { placeOf, type Entry } from '@capstan/capability';
import { messageOf } from '@capstan/errors';
import { signFiles, signingKeyOf, type SigningKey } from '@capstan/signatures';
import { isSignatureFile } from '@capstan/signatures/detect';
import { readTextFile, usageError } from '@capstan/terminal';
import { contentsOf, discoverLocal, refuseErrors, type LocalDiscovery } from '../local-files.js';
import { isSentWhole, PRIVATE } from '../upload.js';

// A name of its own, so that another publisher's signature is never overwritten.
const SIGNATURE_FILE = 'capstan.oms.sig';

export interface SignOptions {
  signKey?: string;
  signCertificate?: string[];
  signPassphraseEnv?: string;
}

/** The skills and plugins that need a signature. A plugin's covers its members. */
function foldersToSign({ entries }: LocalDiscovery): Entry[] {
  const members = new Set(entries.flatMap((entry) => entry.members ?? []));
  const outer = entries.filter((entry) => !members.has(entry));
  const loose = outer.find(
    (entry) => (entry.kind !== 'skill' && entry.kind !== 'bundle') || placeOf(entry) !== entry.path,
  );
  if (loose)
    throw usageError(
      `The ${loose.kind} ${loose.name} cannot be signed. Only a skill, or a plugin with a manifest of its own, has a folder to hold a signature.`,
    );
  // A member that was signed alone before would otherwise keep an outdated signature.
  return entries.filter((entry) => !members.has(entry) || entry.files.some(({ path }) => path === SIGNATURE_FILE));
}

async function refuseKeyAmongFiles(discovery: LocalDiscovery, pem: string): Promise<void> {
  const firstLine = /PRIVATE KEY-----\s+(?:[\w-]+: .*\s+)*(\S+)/.exec(pem)?.[1] ?? pem;
  for (const { path, digest } of discovery.entries.flatMap(({ files }) => files))
    if (!PRIVATE.test(path) && (await discovery.content(digest)).includes(firstLine))
      throw usageError(`The signing key is in ${path}, which would be published. Move it out of the folder.`);
}

async function signFolder(discovery: LocalDiscovery, entry: Entry, key: SigningKey): Promise<string> {
  const all = await contentsOf(discovery, entry.files);
  const left = all.map(({ path }) => path).filter((path) => PRIVATE.test(path) || isSignatureFile(path));
  const bundle = await signFiles(
    {
      name: entry.name,
      files: all.filter(({ path }) => !left.includes(path)),
      ignored: [...new Set([SIGNATURE_FILE, ...left])],
      existing: all.find(({ path }) => path === SIGNATURE_FILE)?.content,
    },
    key,
  );
  const file = join(discovery.root, entry.path, SIGNATURE_FILE);
  if (lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()) throw usageError(`${file} is a link. Remove it.`);
  await writeFile(file, bundle).catch((error: unknown) => {
    throw usageError(`Cannot write ${file}: ${messageOf(error)}`);
  });
  return file;
}

/** Writes a Model Signing bundle into each skill or plugin under a path. Returns the files that it wrote. */
export async function signFolders(
  path: string,
  { signKey, signCertificate, signPassphraseEnv }: SignOptions,
): Promise<string[]> {
  if (signKey === undefined) throw usageError('Signing needs --sign-key.');
  if (isSentWhole(path)) throw usageError(`Only a folder can be signed, and ${path} is an archive or a catalog.`);
  const pem = await readTextFile(signKey);
  const chain = signCertificate && (await Promise.all(signCertificate.map((file) => readTextFile(file)))).join('\n');
  const key = signingKeyOf(pem, chain, signPassphraseEnv && process.env[signPassphraseEnv]);

  let discovery = await discoverLocal(path);
  refuseErrors(discovery.problems);
  await refuseKeyAmongFiles(discovery, pem);
  const depthOf = (entry: Entry): number => entry.path.split('/').filter(Boolean).length;
  const depths = [...new Set(foldersToSign(discovery).map(depthOf))].sort((a, b) => b - a);
  const written = new Set<string>();
  // The innermost go first, since their signatures are among the files of the folders around them.
  for (const depth of depths) {
    if (written.size > 0) discovery = await discoverLocal(path);
    for (const entry of foldersToSign(discovery))
      if (depthOf(entry) === depth) written.add(await signFolder(discovery, entry, key));
  }
  return [...written];
}
