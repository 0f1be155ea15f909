import { claimAt, DEFAULT_WORKSPACE, groupsIn, matchesClaims, Name, type Identity } from '@capstan/api';
import type { Issuer } from '@capstan/settings';
import { printable } from '@capstan/text';

/** Maps a verified token's claims to an identity; undefined if they name no subject or no usable workspace. */
export function identityOf(claims: Record<string, unknown>, issuer: Issuer): Identity | undefined {
  const subject = claimAt(claims, issuer.subjectClaim);
  const workspace = issuer.workspaceClaim === undefined ? issuer.workspace : claimAt(claims, issuer.workspaceClaim);
  const parsed = Name.safeParse(workspace);
  // A tenant that names itself after the default workspace must not become the installation's admin.
  const claimsDefaultWorkspace = issuer.workspaceClaim !== undefined && parsed.data === DEFAULT_WORKSPACE;
  if (
    typeof subject !== 'string' ||
    subject === '' ||
    subject !== printable(subject) ||
    !parsed.success ||
    claimsDefaultWorkspace
  )
    return undefined;

  return {
    workspace: parsed.data,
    subject: issuer.subjectPrefix + subject,
    roles: [
      ...new Set(issuer.roles.filter((mapping) => matchesClaims(claims, mapping.claims)).map(({ role }) => role)),
    ],
    groups: [],
    ...groupsIn(claims, issuer.groupsClaim === undefined ? undefined : [issuer.groupsClaim]),
    claims,
  };
}
