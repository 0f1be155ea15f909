import type { registryProto } from '@capstan/grpc';
import type { Peer } from '@capstan/runtime';
import { findingOf, type Finding } from '@capstan/scan-report';
import { kindOfDifference, typosOf } from './typos.js';

interface Named {
  /** The workspace and the kind. */
  scope: string;
  namespace: string;
  name: string;
}

function namedBy(workspace: string, ref: string): Named {
  const [, kind = '', namespace = '', name = ''] = /^([^:]*):([^/]*)\/(.*)$/.exec(ref.toLowerCase()) ?? [];
  return { scope: `${workspace} ${kind}`, namespace, name };
}

/** The names of all admitted capabilities, kept from the registry's change feed. */
export class AdmittedNames {
  private readonly byCapability = new Map<string, Named>();
  /** By workspace and kind, then by name: the namespaces that have that name. */
  private readonly namesByScope = new Map<string, Map<string, Set<string>>>();
  private revision = 0;
  private catchingUp: Promise<void> = Promise.resolve();

  constructor(private readonly registry: Peer<typeof registryProto.RegistryServiceService>) {}

  catchUp(): Promise<void> {
    return (this.catchingUp = this.catchingUp.catch(() => undefined).then(() => this.readChanges()));
  }

  /**
   * Returns a finding if a name is one typo from an admitted one. A capability that is itself admitted gets none: it is
   * the original, or was accepted as it is.
   */
  lookAlikeOf(workspace: string, ref: string): Finding | undefined {
    const { scope, namespace, name } = namedBy(workspace, ref);
    const names = this.namesByScope.get(scope);
    const namesakes = [...(names?.get(name) ?? [])];
    if (!names || namesakes.includes(namespace)) return undefined;

    const owners = namesakes.length > 0 ? new Set(typosOf(namespace)) : undefined;
    const candidates = owners
      ? namesakes
          .filter((other) => owners.has(other))
          .map((other) => ({ like: `${other}/${name}`, difference: kindOfDifference(namespace, other) }))
      : typosOf(name)
          .filter((other) => names.has(other))
          .flatMap((other) =>
            [...(names.get(other) ?? [])]
              .filter((owner) => owner !== namespace)
              .map((owner) => ({ like: `${owner}/${other}`, difference: kindOfDifference(name, other) })),
          );
    const found =
      candidates.find(({ difference }) => difference === 'typo') ??
      candidates.find(({ difference }) => difference === 'spelling');
    if (!found) return undefined;
    const message = `The name is one slip from that of the admitted ${found.like}.`;
    return findingOf({
      rule: 'supply-chain/look-alike-name',
      severity: found.difference === 'typo' ? 'high' : 'medium',
      file: '',
      line: 1,
      message,
    });
  }

  private async readChanges(): Promise<void> {
    for (;;) {
      const { changes, head } = await this.registry.listChanges({ afterRevision: this.revision });
      // The registry was restored to an earlier state.
      if (head < this.revision) {
        this.byCapability.clear();
        this.namesByScope.clear();
        this.revision = 0;
        continue;
      }
      for (const change of changes) this.apply(change);
      if (changes.length === 0 || this.revision >= head) return;
    }
  }

  private apply({ revision, workspace, capabilityId, listing }: registryProto.Change): void {
    this.revision = revision;
    const old = this.byCapability.get(capabilityId);
    if (old) this.namesByScope.get(old.scope)?.get(old.name)?.delete(old.namespace);
    this.byCapability.delete(capabilityId);
    if (!listing) return;
    const named = namedBy(workspace, listing.ref);
    const names = this.namesByScope.get(named.scope) ?? new Map<string, Set<string>>();
    this.namesByScope.set(
      named.scope,
      names.set(named.name, (names.get(named.name) ?? new Set<string>()).add(named.namespace)),
    );
    this.byCapability.set(capabilityId, named);
  }
}
