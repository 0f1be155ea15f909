import { findMarkdown } from '../markdown-entry.js';
import type { KindReader } from './kind-reader.js';

export const command: KindReader = {
  kind: 'command',
  find: (source) =>
    findMarkdown(source, {
      kind: 'command',
      suffix: /\.prompt\.md$/i,
      folders: ['commands'],
      manifest: 'COMMAND.md',
      isNamedInside: false,
    }),
};
