import {
  groupsIn,
  OMISSION_MARKERS,
  omittedClaims,
  type DecisionRequest,
  type Groups,
  type IdentityMapping,
} from '@capstan/api';
import { Unknown, type Party } from '@capstan/cedar-engine';

type Attributes = Record<string, unknown>;
type Principal = NonNullable<DecisionRequest['principal']>;

const GROUP_TYPE = 'THVGroup';
const CLAIM_PREFIX = 'claim_';
const OMISSION_ATTRIBUTES = OMISSION_MARKERS.map((marker) => CLAIM_PREFIX + marker);

export const isIdentityClaim = (name: string): boolean => name.startsWith(CLAIM_PREFIX) || name.startsWith('claimset_');

const claimsIn = (attributes: Attributes): Attributes =>
  Object.fromEntries(
    Object.entries(attributes).flatMap(([name, value]) =>
      name.startsWith(CLAIM_PREFIX) ? [[name.slice(CLAIM_PREFIX.length), value]] : [],
    ),
  );

function partyOf(
  { type, id }: Principal,
  attributes: Attributes | undefined,
  { groups, unknownGroups }: Groups,
  groupTypes: string[],
): Party {
  return {
    type,
    id,
    attributes,
    parents: groups.flatMap((group) => groupTypes.map((each) => ({ type: each, id: group }))),
    unknownParents:
      unknownGroups === undefined
        ? undefined
        : {
            couldInclude: (parent) => groupTypes.includes(parent.type),
            cause: `the principal's groups are unknown, since ${unknownGroups}`,
          },
  };
}

/** The principal in Cedar's terms. What its token left out is marked unknown, so that no policy takes it for absent. */
export function principalOf(principal: Principal, mapping: IdentityMapping | undefined): Party {
  const { attributes: given, groups = [], unknownGroups } = principal;
  const hasOmissions = given !== undefined && OMISSION_ATTRIBUTES.some((name) => name in given);
  if (!mapping && !hasOmissions && unknownGroups === undefined)
    return partyOf(principal, given, { groups }, [GROUP_TYPE]);

  const [attributes, claims] = [{ ...given }, claimsIn(given ?? {})];
  const { groupClaim, roleClaim, groupType = GROUP_TYPE, multiValuedClaims = [] } = mapping ?? {};
  const read = (claim: string | undefined): Groups | undefined =>
    claim === undefined ? undefined : groupsIn(claims, [claim]);
  // An enforcer may pass a token's claims on without noticing that the groups were left out.
  const own = read(groupClaim) ?? {
    groups,
    unknownGroups: unknownGroups ?? (groups.length === 0 ? read('groups')?.unknownGroups : undefined),
  };
  const roles = read(roleClaim);

  for (const claim of multiValuedClaims) {
    const value = claims[claim];
    const members = typeof value === 'string' ? value.split(/\s+/).filter(Boolean) : read(claim)?.groups;
    if (members) Object.assign(attributes, { [`claim_${claim}`]: members.join(' '), [`claimset_${claim}`]: members });
  }
  for (const [claim, cause] of omittedClaims(claims))
    attributes[`claim_${claim}`] = attributes[`claimset_${claim}`] = new Unknown(cause);
  // AuthZEN's subjects have their groups as an attribute too.
  if (unknownGroups !== undefined) attributes.groups = new Unknown(unknownGroups);
  return partyOf(
    principal,
    attributes,
    { groups: [...own.groups, ...(roles?.groups ?? [])], unknownGroups: own.unknownGroups ?? roles?.unknownGroups },
    [...new Set([GROUP_TYPE, groupType])],
  );
}
