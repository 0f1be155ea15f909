import { CapstanError, hasCode } from '@capstan/errors';
import type { enforcementProto, pinningProto } from '@capstan/grpc';
import { Refresher, type Peer } from '@capstan/runtime';
import { listOf, PUBLISHER_META, toolHiveMeta, type ServerJson } from '@capstan/server-json';
import type { Tool } from '@modelcontextprotocol/server';
import { digestOf } from '../exchange.js';

export interface Peers {
  registry: Peer<typeof pinningProto.PinningServiceService>;
  policy: Peer<typeof enforcementProto.EnforcementServiceService>;
}

// The catalog may respell a definition as it stores it, so what was admitted is told by these.
const DIGESTS = 'capstan/toolDigests';

export const namespaceOf = (gateway: string): string => `gateway.${gateway}`;

/** The `server.json` that stands for a backend in the catalog. It says nothing of where the backend is. */
export function serverJsonOf(gateway: string, backend: string, given: Tool[]): string {
  const tools = given.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const meta = toolHiveMeta(undefined, { tool_definitions: tools })[PUBLISHER_META] as object;
  return JSON.stringify({
    name: `${namespaceOf(gateway)}/${backend}`,
    description: `The tools of ${backend} behind the gateway ${gateway}.`,
    packages: [],
    _meta: { [PUBLISHER_META]: { ...meta, [DIGESTS]: tools.map(digestOf) } },
  });
}

export interface PinState {
  ref?: string | undefined;
  /** Of the version that the reference means. */
  versionId?: string | undefined;
  /** Every source whose content it carries. */
  sources?: string[] | undefined;
  /** By version. The first is the one that the reference means. */
  admissions: Map<string, string>;
  /** For each admitted definition's digest, a version that holds it. */
  admittedIn: Map<string, string>;
  server: ServerJson | undefined;
}

const UNKNOWN: PinState = { admissions: new Map(), admittedIn: new Map(), server: undefined };

/** Follows what the registry makes of one server. */
export class Pin {
  standing = UNKNOWN;
  private revision: number | undefined;
  private isStale = false;
  readonly refresher = new Refresher(() => this.load());

  constructor(
    private readonly peers: Peers,
    private readonly workspace: string,
    readonly reference: string,
    private readonly onChange: () => void,
  ) {}

  get admission(): string {
    return [...this.standing.admissions.values()][0] ?? 'not in the catalog';
  }

  /** A version that waits for its scan does not move the revision yet. */
  reload(): Promise<void> {
    this.isStale = true;
    return this.refresher.refresh();
  }

  private async load(): Promise<void> {
    const { workspace, reference, isStale } = this;
    const knownRevision = isStale ? undefined : this.revision;
    this.isStale = false;
    const { ref, revision, versions, sources } = await this.peers.registry
      .readServer({ workspace, reference, knownRevision })
      .catch((error: unknown) => {
        if (!(error instanceof CapstanError) || hasCode(error, 'unavailable') || hasCode(error, 'internal'))
          throw error;
        return { ref: undefined, revision: undefined, versions: [], sources: undefined };
      });
    if (revision === knownRevision) return;
    // Or a tool would be offered a moment before policy knew it to be admitted.
    await this.peers.policy.catchUp({ revision: revision ?? 0 });
    const servers = versions.map(({ version, serverJson }) => ({
      version,
      server: serverJson ? (JSON.parse(serverJson) as ServerJson) : undefined,
    }));
    this.standing = {
      ref,
      versionId: versions[0]?.versionId,
      sources,
      admissions: new Map(versions.map(({ version, admission }) => [version, admission])),
      admittedIn: new Map(
        servers
          .toReversed()
          .flatMap(({ version, server }) =>
            listOf(server?._meta?.[PUBLISHER_META]?.[DIGESTS]).map((digest) => [String(digest), version]),
          ),
      ),
      server: servers[0]?.server,
    };
    this.revision = revision;
    this.onChange();
  }
}
