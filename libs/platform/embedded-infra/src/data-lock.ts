import { CapstanError, messageOf } from '@capstan/errors';
import { claimFolder } from '@capstan/locations';

/** Locks a data directory for this process, and returns a function that releases it. */
export function lockDataDirectory(directory: string): () => void {
  let claim: ReturnType<typeof claimFolder>;
  try {
    claim = claimFolder(directory);
  } catch (cause) {
    throw new CapstanError('startup_failed', `Cannot use ${directory} as the data directory: ${messageOf(cause)}`, {
      cause,
    });
  }
  if ('release' in claim) return claim.release;
  throw new CapstanError(
    'startup_failed',
    `The data directory ${directory} is in use by process ${claim.holder}. Stop it, or choose another with --data-dir.`,
  );
}
