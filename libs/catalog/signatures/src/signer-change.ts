import type { Signing } from '@capstan/api';
import { shown } from './text.js';
import type { SignatureFinding } from './types.js';

const listedIn = ({ signatures }: Signing): string[] => [...new Set(signatures.flatMap(({ signers }) => signers))];

// Commits are left out, since a repository has many committers.
const claimedIn = ({ signatures }: Signing): string[] =>
  signatures.flatMap(({ place, identity }) => (place === 'commit' || identity === '' ? [] : [identity]));

/**
 * A finding if nobody who signed the earlier version signed this one. It holds the version only if the earlier signer is
 * listed, since any other name is a mere claim.
 */
export function signerChangeOf(version: string, before: Signing, after: Signing): SignatureFinding[] {
  const wasListed = listedIn(before).length > 0;
  const namesIn = wasListed ? listedIn : claimedIn;
  const [earlier, later] = [namesIn(before), namesIn(after)];
  if (earlier.length === 0 || earlier.some((name) => later.includes(name))) return [];
  const now = listedIn(after).join(', ') || 'a signer who is not trusted';
  const change = after.status === 'unsigned' ? 'is not signed' : `is signed by ${now}`;
  const message = shown(`Version ${version} was signed by ${earlier.join(', ')}, and this one ${change}.`);
  return [{ rule: 'signature/signer-changed', severity: wasListed ? 'high' : 'medium', file: '', line: 1, message }];
}
