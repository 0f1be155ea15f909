import { matchesClaims, type Identity, type Registry } from '@capstan/api';
import { hasRole } from './access.js';

/** The roles that see the whole catalog: what is not admitted, and every source. */
export const STAFF = ['publisher', 'reviewer', 'auditor'] as const;

export type RegistryAccess = Pick<Registry, 'sources' | 'claims'>;

export function maySee(caller: Identity | undefined, { claims }: RegistryAccess): boolean {
  return (caller !== undefined && hasRole(caller, STAFF)) || matchesClaims(caller?.claims ?? {}, claims);
}

/**
 * The sources that are only in registries whose claims the caller lacks. They are hidden on every read path, or the
 * default registry, the catalog and search would hand out what those registries withhold.
 */
export function hiddenSources(caller: Identity | undefined, registries: readonly RegistryAccess[]): string[] {
  const open = new Set(registries.filter((registry) => maySee(caller, registry)).flatMap(({ sources }) => sources));
  return [...new Set(registries.flatMap(({ sources }) => sources))].filter((source) => !open.has(source)).sort();
}
