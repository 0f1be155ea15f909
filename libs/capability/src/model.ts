export const KINDS = ['skill', 'agent', 'command', 'rule', 'hook', 'mcp-server', 'bundle'] as const;
export type Kind = (typeof KINDS)[number];

/** The publisher's word on a capability. */
export const STATUSES = ['active', 'deprecated', 'deleted'] as const;
export type Status = (typeof STATUSES)[number];

/** The organisation's word on a version. */
export const ADMISSIONS = ['pending', 'admitted', 'review', 'blocked', 'recalled'] as const;
export type Admission = (typeof ADMISSIONS)[number];

export interface CapabilityFile {
  /** Relative to the capability's root. */
  path: string;
  /** `sha256:` and the hex digest of the bytes. */
  digest: string;
  size: number;
  executable: boolean;
}

/** A capability as a source holds it, before the registry names and versions it. */
export interface Entry {
  kind: Kind;
  name: string;
  /** Only where the entry declares one. */
  namespace?: string;
  version?: string;
  description: string;
  metadata: Record<string, unknown>;
  /** Where it is in the source; empty for the root. */
  path: string;
  files: CapabilityFile[];
}

/** Something wrong in a source. After an error the entry is left out; after a warning it is kept. */
export interface Problem {
  severity: 'error' | 'warning';
  file: string;
  line?: number;
  message: string;
}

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
