import { isDeepStrictEqual } from 'node:util';
import {
  admissionOrDeleted,
  scanFactsOf,
  signerFactsOf,
  type DecisionRequest,
  type Identity,
  type ScanSummary,
} from '@capstan/api';
import type { registryProto } from '@capstan/grpc';
import { CAPABILITY_TYPES, capabilityOf, serverOf, shortDigest, type CapabilityFacts } from '@capstan/policy-evaluator';
import { AccessRules, Replica, type Peer } from '@capstan/runtime';

type Capability = registryProto.CapabilityFacts;
type Version = registryProto.VersionFacts;

interface Found {
  capability: Capability;
  version: Version;
}

/** The capability that a request is about. */
interface Target {
  reference: string;
  kind?: string | undefined;
  tool?: string | undefined;
}

const WORST_FIRST = ['recalled', 'blocked', 'review', 'pending', 'deleted', 'admitted'];
const UNKNOWN: CapabilityFacts = { admission: 'unknown' };
const NOT_SCANNED = {
  attributes: ['scan', 'signature', 'signer', 'signers'],
  cause: 'this version has not been scanned',
};
const KIND_OF_TYPE: Partial<Record<string, string>> = { Skill: 'skill', MCP: 'mcp-server' };

function targetOf(request: Pick<DecisionRequest, 'resource'>): Target | undefined {
  const [capability, server, { type, id }] = [capabilityOf(request), serverOf(request), request.resource];
  if (capability !== undefined) return { reference: capability };
  if (server !== undefined) return { reference: server, kind: 'mcp-server', tool: type === 'Tool' ? id : undefined };
  return CAPABILITY_TYPES.has(type) ? { reference: id, kind: KIND_OF_TYPE[type] } : undefined;
}

/**
 * The facts for a name that several capabilities share: the worst admission, and only the attributes on which all
 * agree. Otherwise a namesake could get around a block or a forbid, or lend its annotations.
 */
function sharedFacts(worst: CapabilityFacts, all: CapabilityFacts[], name: string): CapabilityFacts {
  const names = [...new Set(all.flatMap(Object.keys))].filter((each) => each !== 'admission' && each !== 'unknown');
  const differs = (each: string): boolean =>
    all.some(
      (facts) => facts.unknown?.attributes.includes(each) === true || !isDeepStrictEqual(facts[each], worst[each]),
    );
  return {
    ...Object.fromEntries(names.filter((each) => !differs(each)).map((each) => [each, worst[each]])),
    admission: worst.admission,
    unknown: {
      attributes: names.filter(differs),
      cause: `several capabilities are named "${name}", so the request must give the full reference`,
    },
  };
}

/** Every capability's admission, scan summary, tags and tool annotations, kept in memory from the registry's feed. */
export class CatalogReplica {
  /** By workspace and bare name, then by reference. */
  private readonly byName = new Map<string, Map<string, Capability>>();
  private readonly described = new WeakMap<Version, { facts: CapabilityFacts; tools: Map<string, object> }>();
  private readonly access = new AccessRules();
  private revision = 0;
  readonly replica: Replica;

  constructor(
    private readonly registry: Peer<typeof registryProto.RegistryServiceService> | undefined,
    private readonly stopping: AbortSignal,
    maxStaleSeconds: number,
  ) {
    this.replica = new Replica('The registry', registry ? maxStaleSeconds : Infinity, () => this.catchUp());
  }

  /** Refreshes the replica if it is behind the given revision of the registry. */
  async reach(revision: number): Promise<void> {
    if (this.revision < revision) await this.replica.refresh();
  }

  private async catchUp(): Promise<number> {
    while (this.registry && !this.stopping.aborted) {
      const askedAt = Date.now();
      const { capabilities, head, registries } = await this.registry.listFacts({ afterRevision: this.revision });
      this.access.replace(registries);
      // The registry was restored to an earlier state.
      if (head < this.revision) {
        this.byName.clear();
        this.revision = 0;
        continue;
      }
      for (const capability of capabilities) {
        const key = `${capability.workspace} ${capability.ref.replace(/^[^/]*\//, '').toLowerCase()}`;
        this.byName.set(key, (this.byName.get(key) ?? new Map<string, Capability>()).set(capability.ref, capability));
        this.revision = capability.revision;
      }
      // The head also moves when a registry changes, so an empty page counts as caught up. It is read before the page.
      if (this.revision >= head || capabilities.length === 0) return askedAt;
    }
    return 0;
  }

  /**
   * Whether a request is about a capability that exists only in sources that the caller may not see. A recalled or
   * blocked version that is named in full is not hidden, since the caller may have a copy.
   */
  isHiddenFrom(caller: Identity, request: Pick<DecisionRequest, 'resource'>): boolean {
    const visibility = this.access.visibilityFor(caller);
    const target = visibility.hiddenSources.length > 0 ? targetOf(request) : undefined;
    const found = target ? this.find(caller.workspace, target) : [];
    const isShown = ({ capability, version }: Found): boolean =>
      visibility.allows(capability) ||
      (target?.reference === `${capability.ref}@${version.version}` &&
        ['recalled', 'blocked'].includes(version.admission));
    return found.length > 0 && !found.some(isShown);
  }

  /**
   * The registry's facts about a request's capability; undefined if it is not about one. Throws if the replica is
   * stale.
   */
  factsFor(workspace: string, request: Pick<DecisionRequest, 'resource'>): CapabilityFacts | undefined {
    const target = targetOf(request);
    if (!target) return undefined;
    this.replica.checkCurrent();

    const [found, { tool }] = [this.find(workspace, target), target];
    const living = found.filter(({ version }) => admissionOrDeleted(version) !== 'deleted');
    const all = (living.length > 0 ? living : found)
      .map(({ capability, version }) => {
        const { facts, tools } = this.describe(capability, version);
        return tool !== undefined && tools.size > 0 ? { ...facts, listed: tools.has(tool), ...tools.get(tool) } : facts;
      })
      .sort((a, b) => WORST_FIRST.indexOf(a.admission) - WORST_FIRST.indexOf(b.admission));
    const [worst = UNKNOWN] = all;
    return all.length > 1 ? sharedFacts(worst, all, target.reference) : worst;
  }

  /** The worst admission under each name of an MCP server, by the name's digest. */
  serverAdmissions(workspace: string): Record<string, string> {
    const admissions: Record<string, string> = {};
    for (const [key, namesakes] of this.byName) {
      if (!key.startsWith(`${workspace} `) || ![...namesakes.keys()].some((ref) => ref.startsWith('mcp-server:')))
        continue;
      const id = key.slice(workspace.length + 1);
      admissions[shortDigest(id)] = (this.factsFor(workspace, { resource: { type: 'MCP', id } }) ?? UNKNOWN).admission;
    }
    return admissions;
  }

  private find(workspace: string, { reference, kind: onlyKind }: Target): Found[] {
    const [, kind = onlyKind, namespace, name = '', wanted = 'latest'] =
      /^(?:([a-z-]+):)?(?:([^/]+)\/)?([^@]*)(?:@(.+))?$/s.exec(reference) ?? [];
    const full = namespace === undefined ? undefined : `${namespace}/${name}`.toLowerCase();
    const namesakes = [...(this.byName.get(`${workspace} ${name.toLowerCase()}`)?.values() ?? [])].filter(
      ({ ref }) => kind === undefined || ref.startsWith(`${kind}:`),
    );
    const exact = namesakes.filter(({ ref }) => full === undefined || ref.toLowerCase().endsWith(`:${full}`));
    return (exact.length > 0 ? exact : namesakes.filter(({ servedName }) => servedName.toLowerCase() === full)).flatMap(
      (capability) => {
        const version = capability.versions.find((each) =>
          wanted === 'latest' ? each.isDefault : each.version === wanted || each.aliases.includes(wanted),
        );
        // A version that the catalog lacks was never admitted, whatever the others are.
        return [
          {
            capability,
            version: version ?? {
              version: wanted,
              digest: '',
              admission: 'pending',
              status: 'active',
              isDefault: false,
              aliases: [],
              scanJson: 'null',
              toolsJson: '{}',
              recall: '',
            },
          },
        ];
      },
    );
  }

  private describe(
    { ref, source, tags }: Capability,
    version: Version,
  ): { facts: CapabilityFacts; tools: Map<string, object> } {
    let described = this.described.get(version);
    if (described) return described;
    const [, kind, namespace, name] = /^([^:]*):([^/]*)\/(.*)$/.exec(ref) ?? [];
    const scan = JSON.parse(version.scanJson) as ScanSummary | null;
    const stage = tags.find((tag) => tag.startsWith('stage:'))?.slice('stage:'.length);
    const { digest, status } = version;
    const facts = {
      ref,
      kind,
      namespace,
      name,
      source,
      version: version.version,
      digest,
      status,
      tags,
      stage,
      admission: admissionOrDeleted(version),
      recall: version.recall || undefined,
      scan: scan ? scanFactsOf(scan) : undefined,
      ...(scan && signerFactsOf(scan.signing)),
      unknown: scan ? undefined : NOT_SCANNED,
    };
    this.described.set(
      version,
      (described = { facts, tools: new Map(Object.entries(JSON.parse(version.toolsJson) as Record<string, object>)) }),
    );
    return described;
  }
}
