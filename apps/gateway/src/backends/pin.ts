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

// The catalog may normalise a definition as it stores it, so admitted tools are identified by these digests.
const DIGESTS = 'capstan/toolDigests';

export const namespaceOf = (gateway: string): string => `gateway.${gateway}`;

/** The `server.json` under which a backend's tools are published in the catalog. It omits the backend's address. */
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
  /** The id of the version that the reference resolves to. */
  versionId?: string | undefined;
  /** Every source that the server's content comes from. */
  sources?: string[] | undefined;
  /** Each version's admission. The first is the version that the reference resolves to. */
  admissions: Map<string, string>;
  /** For each admitted definition's digest, a version that holds it. */
  admittedIn: Map<string, string>;
  server: ServerJson | undefined;
}

const UNKNOWN: PinState = { admissions: new Map(), admittedIn: new Map(), server: undefined };

/** Tracks one catalog server's versions and their admissions in the registry. */
export class Pin {
  state = UNKNOWN;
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
    return [...this.state.admissions.values()][0] ?? 'not in the catalog';
  }

  /** Refreshes even if the revision is unchanged, since a version that waits for its scan does not change it. */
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
    // Wait for the policy service, or a tool would be served a moment before policy knew that it is admitted.
    await this.peers.policy.catchUp({ revision: revision ?? 0 });
    const servers = versions.map(({ version, serverJson }) => ({
      version,
      server: serverJson ? (JSON.parse(serverJson) as ServerJson) : undefined,
    }));
    this.state = {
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
