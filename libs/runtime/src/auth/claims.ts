import type { ClaimRule, Identity, Registry } from '@capstan/api';
import { hasRole } from './access.js';

/** The roles that see the whole catalog: what is not admitted, and every source. */
export const STAFF = ['publisher', 'reviewer', 'auditor'] as const;

/** A claim's name is tried as it is, then as a dotted path, in which a key may hold dots too (`kubernetes.io.namespace`). */
export function claimAt(claims: unknown, name: string): unknown {
  if (typeof claims !== 'object' || claims === null) return undefined;
  const members = claims as Record<string, unknown>;
  if (Object.hasOwn(members, name)) return members[name];
  const nested = Object.keys(members).filter((key) => name.startsWith(`${key}.`));
  return nested.map((key) => claimAt(members[key], name.slice(key.length + 1))).find((value) => value !== undefined);
}

/** Every claim of the rule must have one of its values. */
export function matchesClaims(claims: Record<string, unknown>, rule: ClaimRule): boolean {
  return Object.entries(rule).every(([name, wanted]) => {
    const value = claimAt(claims, name);
    const held: unknown[] =
      typeof value === 'string' && (name === 'scope' || name === 'scp') ? value.split(' ') : [value].flat();
    return [wanted].flat().some((one) => held.includes(one));
  });
}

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
