import { DEFAULT_WORKSPACE, Name, type Identity } from '@capstan/api';
import { claimAt, matchesClaims } from '@capstan/runtime';
import type { Issuer } from '@capstan/settings';
import { printable } from '@capstan/text';

const GROUP_CLAIMS = ['groups', 'roles', 'cognito:groups'];

/** Who a verified token's holder is here; undefined where it names no subject or no usable workspace. */
export function identityOf(claims: Record<string, unknown>, issuer: Issuer): Identity | undefined {
  const subject = claimAt(claims, issuer.subjectClaim);
  const workspace = issuer.workspaceClaim === undefined ? issuer.workspace : claimAt(claims, issuer.workspaceClaim);
  const parsed = Name.safeParse(workspace);
  // A tenant that names itself after the default workspace must not become the installation's admin.
  const isUsurping = issuer.workspaceClaim !== undefined && parsed.data === DEFAULT_WORKSPACE;
  if (typeof subject !== 'string' || subject === '' || subject !== printable(subject) || !parsed.success || isUsurping)
    return undefined;

  const groups =
    (issuer.groupsClaim === undefined ? GROUP_CLAIMS : [issuer.groupsClaim])
      .map((name) => claimAt(claims, name))
      .find(Array.isArray) ?? [];
  return {
    workspace: parsed.data,
    subject: issuer.subjectPrefix + subject,
    roles: [
      ...new Set(issuer.roles.filter((mapping) => matchesClaims(claims, mapping.claims)).map(({ role }) => role)),
    ],
    groups: groups.filter((group) => typeof group === 'string'),
    claims,
  };
}
