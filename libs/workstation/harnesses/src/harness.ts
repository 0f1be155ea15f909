import type { Kind } from '@capstan/capability';
import type { Dialect } from './dialect.js';
import type { Layout } from './layout.js';

/** Somewhere a harness loads from. A path starts with `~/` for the user, `/` for the machine, and else in the project. */
export type Place =
  /** Each folder in it, or below it, that holds a capability. */
  | { holds: 'folders'; path: string }
  /** A file, or each file in a folder. */
  | { holds: 'files'; path: string; kind: Kind }
  /** The members under one key of a settings file; the whole file without one. */
  | { holds: 'settings'; path: string; kind: 'mcp-server' | 'hook'; key?: string };

export interface Harness {
  id: string;
  loadsFrom: Place[];
  /** Paths that show it to be in use, in a project or the home directory. */
  signs: string[];
  /** Where and how Capstan writes for it. */
  layout: Layout;
  dialect: Dialect;
  /** What the user must still do once the guard is wired in. */
  advice?: string;
}

export const inBoth = (...paths: string[]): string[] => paths.flatMap((path) => [path, `~/${path}`]);
export const folders = (...paths: string[]): Place[] => paths.map((path) => ({ holds: 'folders', path }));
export const files = (kind: Kind, ...paths: string[]): Place[] => paths.map((path) => ({ holds: 'files', path, kind }));
export const servers = (key: string, ...paths: string[]): Place[] =>
  paths.map((path) => ({ holds: 'settings', path, kind: 'mcp-server', key }));
export const hooks = (key: string | undefined, ...paths: string[]): Place[] =>
  paths.map((path) => ({ holds: 'settings', path, kind: 'hook', key }));
