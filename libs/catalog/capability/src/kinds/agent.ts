import { findMarkdown } from '../markdown-entry.js';
import type { KindReader } from './kind-reader.js';

export const agent: KindReader = {
  kind: 'agent',
  find: (source) =>
    findMarkdown(source, {
      kind: 'agent',
      suffix: /\.(agent|chatmode)\.md$/i,
      folders: ['agents', 'subagents'],
      manifest: 'SUBAGENT.md',
      isNamedInside: true,
    }),
};
