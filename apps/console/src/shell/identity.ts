import type * as Api from '@capstan/api';
import { createContext, use } from 'react';

export type Identity = Api.Identity;
/** `operator` is an admin of the default workspace. */
export type Right = Identity['roles'][number] | 'operator';

export const STAFF: Right[] = ['publisher', 'reviewer', 'auditor'];
export const OVERSEERS: Right[] = ['reviewer', 'auditor'];

export const IdentityContext = createContext<Identity>({
  workspace: '',
  subject: '',
  roles: [],
  groups: [],
  claims: {},
});

/** Tests whether the user has any of the given rights. Only for hiding controls: the server enforces access. */
export function useCan(): (...rights: Right[]) => boolean {
  const { roles, workspace } = use(IdentityContext);
  const isAdmin = roles.includes('admin');
  return (...rights) =>
    rights.some((right) =>
      right === 'operator' ? isAdmin && workspace === 'default' : isAdmin || right === 'agent' || roles.includes(right),
    );
}
