import type { ADMISSIONS, Kind, STATUSES } from '@capstan/api/vocabulary';

export { ADMISSIONS, KINDS, STATUSES, type Kind } from '@capstan/api/vocabulary';
export type Status = (typeof STATUSES)[number];
export type Admission = (typeof ADMISSIONS)[number];

export interface CapabilityFile {
  /** Relative to the capability's root. */
  path: string;
  /** `sha256:` and the hex digest of the bytes. */
  digest: string;
  size: number;
  executable: boolean;
  /** In a bundle: the file belongs to a member, and is scanned there. */
  fromMember?: boolean | undefined;
}

/** Where a served plugin's manifest is. */
export const PLUGIN_MANIFEST = '.claude-plugin/plugin.json';

/** A capability as a source holds it, before the registry names and versions it. */
export interface Entry {
  kind: Kind;
  name: string;
  /** Only where the entry declares one. */
  namespace?: string;
  version?: string;
  description: string;
  tags: string[];
  /** Set only if the source declares one. With `deleted`, the entry stands for the removal of its version. */
  status?: Status;
  statusMessage?: string;
  metadata: Record<string, unknown>;
  /** Where it is in the source: empty for the root, and with `#<name>` where one place holds several. */
  path: string;
  files: CapabilityFile[];
  members?: Entry[];
  /** Set if a marketplace's listing adds to what a bundle loads. It holds the members that the listing names. */
  listedMembers?: Entry[];
  /** Set if a marketplace led to the entry in another repository. */
  origin?: EntryOrigin | undefined;
}

export interface EntryOrigin {
  location: string;
  commit: string;
  path: string;
  /** The marketplace's file in the source. */
  listedIn: string;
  /** The listing added this part, or added parts to this plugin, so the commit's signature does not count. */
  isAmended?: boolean | undefined;
}

/** Something wrong in a source. After an error the entry is left out; after a warning it is kept. */
export interface Problem {
  severity: 'error' | 'warning';
  file: string;
  line?: number;
  message: string;
}

export const LINK_LEAVES_SOURCE = 'The link leads out of the source.';

/** Thrown by a reader to leave one entry out. */
export class EntryError extends Error {
  constructor(
    readonly file: string,
    readonly line: number | undefined,
    message: string,
  ) {
    super(message);
  }
}

export interface ReadLimits {
  capabilityFiles: number;
  capabilityBytes: number;
  frontMatterBytes: number;
  sourceCapabilities: number;
  sourceBytes: number;
}

/** The file or folder in an entry's `path`. Only servers and bundles can share one, and are then told apart after a `#`. */
export function placeOf({ kind, path }: { kind: string; path: string }): string {
  if (kind === 'mcp-server') return path.replace(/(?<=\.\w+)#.*/s, '');
  return kind === 'bundle' ? path.replace(/#[^#/]*$/, '') : path;
}
