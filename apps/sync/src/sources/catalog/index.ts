import { readFile, stat } from 'node:fs/promises';
import { CapstanError } from '@capstan/errors';
import { baseNameOf } from '@capstan/file-tree';
import { decodeText, formatBytes } from '@capstan/text';
import type { SourceAdapter } from '../adapter.js';
import { download } from '../download.js';
import { describeFile, pathOf, peek } from '../web.js';

/** One JSON file of MCP servers: a ToolHive catalog in either format, a list of `server.json`, or a single one. */
export const catalog: SourceAdapter = {
  type: 'catalog',
  recognises: (location) => /\.jsonc?$/i.test(pathOf(location)),
  describe: describeFile,
  isServedAt: async (location, context) =>
    /^\s*[{[]/.test(decodeText((await peek(location, context)) ?? Buffer.alloc(0)).text),
  async fetch({ location }, context) {
    const { file, digest } = await download(location, context);
    const { capabilityBytes } = context.settings.limits;
    if ((await stat(file)).size > capabilityBytes)
      throw new CapstanError(
        'limit_exceeded',
        `The file is over ${formatBytes(capabilityBytes)} (limits.capabilityBytes).`,
      );
    const name = /^[\w.-]+\.jsonc?$/i.exec(baseNameOf(pathOf(location)))?.[0] ?? 'catalog.json';
    return {
      tree: context.spool.treeOf([context.spool.add(name, await readFile(file))]),
      catalogFiles: [name],
      revision: digest,
    };
  },
};
