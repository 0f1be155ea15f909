import { isAbsolute, resolve } from 'node:path';
import { CapstanError, systemCodeOf } from '@capstan/errors';
import { readFolder } from '@capstan/file-tree';
import type { SourceAdapter } from '../adapter.js';

const CAUSES = new Map([
  ['ENOENT', 'does not exist'],
  ['ENOTDIR', 'is not a folder'],
  ['EACCES', 'cannot be read by the sync worker'],
]);

/** A folder as it is on disk, uncommitted changes included. */
export const folder: SourceAdapter = {
  type: 'folder',
  recognises: isAbsolute,
  describe({ location, ref }) {
    if (!isAbsolute(location)) throw new CapstanError('invalid_request', 'A folder source needs an absolute path.');
    if (ref !== undefined)
      throw new CapstanError('invalid_request', 'A folder has no refs. Add it with the type git to read one.');
    return { location: resolve(location), isLocal: true };
  },
  async fetch({ location }, { signal }) {
    try {
      return { tree: await readFolder(location, signal) };
    } catch (error) {
      const cause = CAUSES.get(systemCodeOf(error) ?? '');
      throw cause ? new CapstanError('source_failed', `${location} ${cause}.`) : error;
    }
  },
};
