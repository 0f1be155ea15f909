import type { ClaimRule } from './registries.js';

type Claims = Record<string, unknown>;

/** Where a token's groups are looked for, in order, unless its issuer's settings name a claim. */
export const GROUP_CLAIMS: readonly string[] = ['groups', 'roles', 'cognito:groups'];

/** What Entra ID puts in a token in place of `groups` when there are too many, beside `_claim_names`. */
const GROUP_OVERAGE_MARKERS = ['hasgroups', 'groups:src1', 'http://schemas.microsoft.com/claims/groups.link'];
/** Only a token with one of these claims can have left another out. */
export const OMISSION_MARKERS: readonly string[] = ['_claim_names', ...GROUP_OVERAGE_MARKERS];

/** A claim's name is tried as it is, then as a dotted path, in which a key may hold dots too (`kubernetes.io.namespace`). */
export function claimAt(claims: unknown, name: string): unknown {
  if (typeof claims !== 'object' || claims === null) return undefined;
  const members = claims as Claims;
  if (Object.hasOwn(members, name)) return members[name];
  const nested = Object.keys(members).filter((key) => name.startsWith(`${key}.`));
  return nested.map((key) => claimAt(members[key], name.slice(key.length + 1))).find((value) => value !== undefined);
}

/** The claims that a token says it has but does not carry (OpenID Connect's distributed claims), each with that cause in words. */
export function omittedClaims(claims: Claims): Map<string, string> {
  const { _claim_names: named } = claims;
  const causeOf = (name: string, marker: string): [string, string] => [
    name,
    `the issuer left the claim "${name}" out of the token, as its claim "${marker}" says`,
  ];
  return new Map([
    ...GROUP_OVERAGE_MARKERS.filter((marker) => claims[marker] && claims[marker] !== 'false').map((marker) =>
      causeOf('groups', marker),
    ),
    ...Object.keys(typeof named === 'object' ? (named ?? {}) : {}).map((name) => causeOf(name, '_claim_names')),
  ]);
}

/** Why a claim, or the one that holds it, is unknown. Undefined where the token has it, or has no such claim. */
export function omissionOf(claims: Claims, name: string): string | undefined {
  return [...omittedClaims(claims)].find(([omitted]) => `${name}.`.startsWith(`${omitted}.`))?.[1];
}

export interface Groups {
  groups: string[];
  /** Why there may be more. */
  unknownGroups?: string;
}

/** The groups in the first of some claims that the token has; undefined where it has none. One value is one group. */
export function groupsIn(claims: Claims, names: readonly string[] = GROUP_CLAIMS): Groups | undefined {
  for (const name of names) {
    const [value, omission] = [claimAt(claims, name) ?? undefined, omissionOf(claims, name)];
    if (value === undefined && omission === undefined) continue;
    const members = [value].flat().filter((member) => (member ?? '') !== '');
    const groups = members.filter((member) => typeof member === 'string' || typeof member === 'number').map(String);
    // Some issuers write a list into one string, in a form of their own.
    const isReadable =
      groups.length === members.length && !(typeof value === 'string' && /^\s*\[.*\]\s*$/s.test(value));
    const unknownGroups =
      omission ?? (isReadable ? undefined : `the claim "${name}" is neither a name nor a list of names`);
    return unknownGroups === undefined ? { groups } : { groups, unknownGroups };
  }
  return undefined;
}

function hasClaim(claims: Claims, name: string, wanted: ClaimRule[string]): boolean {
  const value = claimAt(claims, name);
  const held: unknown[] =
    typeof value === 'string' && (name === 'scope' || name === 'scp') ? value.split(' ') : [value].flat();
  return [wanted].flat().some((one) => held.includes(one));
}

/** Every claim of the rule must have one of its values. */
export function matchesClaims(claims: Claims, rule: ClaimRule): boolean {
  return Object.entries(rule).every(([name, wanted]) => hasClaim(claims, name, wanted));
}

/** For a rule that fails only for want of claims that were left out of the token: why they are unknown. */
export function whyUndecided(claims: Claims, rule: ClaimRule): string | undefined {
  const causes = Object.entries(rule)
    .filter(([name, wanted]) => !hasClaim(claims, name, wanted))
    .map(([name]) => omissionOf(claims, name));
  return causes.includes(undefined) ? undefined : causes[0];
}
