import { createHash } from 'node:crypto';
import type { CapabilityFile } from './model.js';

export function contentDigest(bytes: Uint8Array | string): string {
  return `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
}

/**
 * The digest of a version: SHA-256 over one `<755|644> <content digest> <path>\0` record for each file, ordered by the
 * UTF-8 bytes of the path. Stored versions and lock files depend on this encoding.
 */
export function versionDigest(files: readonly Omit<CapabilityFile, 'size'>[]): string {
  const records = files
    .map((file) => ({ key: Buffer.from(file.path), file }))
    .sort((a, b) => Buffer.compare(a.key, b.key))
    .map(({ file }) => `${file.executable ? 755 : 644} ${file.digest} ${file.path}\0`);
  return contentDigest(records.join(''));
}
