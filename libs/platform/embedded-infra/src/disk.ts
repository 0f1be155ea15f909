import { statfsSync } from 'node:fs';

// Less than a server needs to start, or to finish a write.
const LEAST_FREE_BYTES = 1 << 20;

/** False where the folder is missing, or the system does not tell. */
export function isDiskFull(folder: string): boolean {
  try {
    const { blocks, bavail, bfree, bsize } = statfsSync(folder);
    return blocks > 0 && (process.getuid?.() === 0 ? bfree : bavail) * bsize < LEAST_FREE_BYTES;
  } catch {
    return false;
  }
}
