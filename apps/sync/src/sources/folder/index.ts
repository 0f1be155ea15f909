import { isAbsolute, resolve } from 'node:path';
import { CapstanError } from '@capstan/errors';
import { readFolder } from '@capstan/file-tree';
import type { SourceAdapter } from '../adapter.js';
import { explainLocal } from '../download.js';

/** A folder as it is on disk, uncommitted changes included. */
export const folder: SourceAdapter = {
  type: 'folder',
  recognises: isAbsolute,
  describe(location) {
    if (!isAbsolute(location)) throw new CapstanError('invalid_request', 'A folder source needs an absolute path.');
    return { location: resolve(location), isLocal: true };
  },
  async fetch({ location }, { signal }) {
    try {
      return { tree: await readFolder(location, signal) };
    } catch (error) {
      throw explainLocal(location, error);
    }
  },
};
