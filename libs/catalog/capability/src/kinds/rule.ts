import { findMarkdown } from '../markdown-entry.js';
import type { KindReader } from './kind-reader.js';

export const rule: KindReader = {
  kind: 'rule',
  find: (source) =>
    findMarkdown(source, {
      kind: 'rule',
      suffix: /\.(mdc|instructions\.md)$/i,
      folders: ['rules'],
      isNamedInside: false,
    }),
};
