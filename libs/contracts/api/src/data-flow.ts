import { z } from 'zod';
import { line } from './conventions.js';

const list = (meaning: string, item = line(1000)) => z.array(item).max(1000).optional().describe(meaning);

const Host = line(1000).regex(
  /^(?:[a-z][a-z\d+.-]*:\/\/)?(?:[\w.*-]+|\[[\da-fA-F:]+\])(?::\d+)?(?:\/[\w.*~@+=,:/-]*)?$/,
  'give a host or the start of a URL, in ASCII and without a query, such as *.example.com or github.com/acme',
);

const places = {
  hosts: list('Hosts, or starts of URLs: `*.example.com`, `github.com/acme`.', Host),
  servers: list('MCP servers.'),
  tools: list('Tools, as `tool` or `server/tool`.'),
  programs: list('Starts of command lines whose destination cannot be told: `kubectl get`.'),
};
const remotes = list('Names of git remotes: `origin`.');

/** What the `data-flow` pack goes by. In every list, `*` matches any text. */
export const DataFlowLists = z.strictObject({
  private: z
    .strictObject({ paths: list('Files and folders.'), ...places })
    .optional()
    .describe('Sources of private data, besides secret files.'),
  trusted: z
    .strictObject({ ...places, remotes })
    .optional()
    .describe('Sources where no stranger can write.'),
  destinations: z
    .strictObject({ ...places, remotes })
    .optional()
    .describe('Where a session may send after it has read untrusted text and private data.'),
  maxSubagents: z.int().min(0).optional().describe('For each session. Default: 50.'),
  maxMessages: z.int().min(0).optional().describe('Between agents, for each session. Default: 500.'),
});
export type DataFlowLists = z.output<typeof DataFlowLists>;
