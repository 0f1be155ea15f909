import { archiveFormatOf, readArchive, unwrap } from '@capstan/archive';
import type { SourceAdapter } from '../adapter.js';
import { download } from '../download.js';
import { describeFile, pathOf, peek } from '../web.js';

/** A zip, tar or gzipped tar, at a URL or on disk. */
export const archive: SourceAdapter = {
  type: 'archive',
  recognises: (location) => /\.(zip|tar|tgz|tar\.gz|skill)$/i.test(pathOf(location)),
  describe: describeFile,
  isServedAt: async (location, context) =>
    archiveFormatOf((await peek(location, context)) ?? Buffer.alloc(0)) !== undefined,
  async fetch({ location, path }, context) {
    const { file, digest } = await download(location, context);
    const all = await readArchive(file, context.spool, context.signal);
    const unwrapped = unwrap(all);
    // The archive's single top folder is stripped, unless the source's path starts with it.
    const stored =
      unwrapped.wrapper !== undefined && path?.split('/')[0] === unwrapped.wrapper ? all : unwrapped.stored;
    return { tree: context.spool.treeOf(stored), revision: digest };
  },
};
