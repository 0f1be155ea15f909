import { ClaimRule, matchesClaims, type Identity, type Registry } from '@capstan/api';
import type { registryProto } from '@capstan/grpc';
import { hasRole } from './access.js';

/** The roles that see the whole catalog: what is not admitted, and every source. */
export const STAFF = ['publisher', 'reviewer', 'auditor'] as const;

export type RegistryAccess = Pick<Registry, 'sources' | 'claims'>;

/** Where a capability's content comes from. */
export interface Origin {
  source: string;
  /**
   * Other sources whose content the capability includes: those of a bundle's members, or of the server behind a
   * gateway's backend.
   */
  derivedFrom: readonly string[];
}

/** What one caller may see of a workspace's catalog. Every read path of every service asks this. */
export interface Visibility {
  /** Staff also see what is not served: pending, held, blocked, recalled and deleted versions. */
  isStaff: boolean;
  /** The sources that are only in registries whose claims the caller lacks. */
  hiddenSources: readonly string[];
  allows(origin: Origin): boolean;
  mayRead(registry: RegistryAccess): boolean;
}

/** Works out what a caller may see. With no caller, what an anonymous request may see of a public registry. */
export function visibilityOf(caller: Identity | undefined, registries: readonly RegistryAccess[]): Visibility {
  const isStaff = caller !== undefined && hasRole(caller, STAFF);
  const mayRead = ({ claims }: RegistryAccess): boolean => isStaff || matchesClaims(caller?.claims ?? {}, claims);
  const hidden = new Set(registries.flatMap(({ sources }) => sources));
  for (const { sources } of registries.filter(mayRead)) for (const source of sources) hidden.delete(source);
  return {
    isStaff,
    hiddenSources: [...hidden].sort(),
    allows: ({ source, derivedFrom }) => !hidden.has(source) && !derivedFrom.some((other) => hidden.has(other)),
    mayRead,
  };
}

/** The registry service's settings of who may read which sources, as another service keeps them in memory. */
export class AccessRules {
  private byWorkspace = new Map<string, RegistryAccess[]>();
  private state = '[]';

  /** Returns whether anything changed. */
  replace(registries: readonly registryProto.RegistryAccess[]): boolean {
    const state = JSON.stringify(registries);
    if (state === this.state) return false;
    const next = new Map<string, RegistryAccess[]>();
    for (const { workspace, sources, claimsJson } of registries)
      next.set(workspace, [
        ...(next.get(workspace) ?? []),
        { sources, claims: ClaimRule.parse(JSON.parse(claimsJson)) },
      ]);
    [this.byWorkspace, this.state] = [next, state];
    return true;
  }

  visibilityFor(caller: Identity): Visibility {
    return visibilityOf(caller, this.byWorkspace.get(caller.workspace) ?? []);
  }
}
