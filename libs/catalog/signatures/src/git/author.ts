import type { Authorship, GitObject, ListedSigner } from '../types.js';
import { splitGitObject } from './object.js';
import { authorOfOpenPgp } from './openpgp.js';
import { authorOfSsh } from './ssh.js';

/** Finds who signed a commit or a tag. Throws if the signature is bad. */
export async function authorOfGitObject(
  object: GitObject,
  listed: readonly ListedSigner[],
  now: Date,
): Promise<Authorship> {
  const parts = splitGitObject(object);
  if (parts?.armor.startsWith('-----BEGIN SSH SIGNATURE')) return authorOfSsh(parts.armor, parts.signed, listed);
  if (parts?.armor.startsWith('-----BEGIN PGP ')) return authorOfOpenPgp(parts.armor, parts.signed, listed, now);
  if (!parts?.armor.startsWith('-----BEGIN SIGNED MESSAGE')) throw new Error('It is in no format that git writes.');
  return { format: 'unknown', identity: '', signers: [], cause: 'Capstan does not verify X.509 signatures in git.' };
}
