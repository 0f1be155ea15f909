import type { PolicyDraft } from '@capstan/client';
import { hasCode } from '@capstan/errors';
import type { Session } from '../session.js';

/**
 * Adds the scope to a draft. A set keeps its scope unless another is given, so that a plain push cannot demote the
 * organisation's rules.
 */
export async function draftOf(
  session: Session,
  content: PolicyDraft,
  { name, scope, agent }: { name: string } & Pick<PolicyDraft, 'scope' | 'agent'>,
): Promise<PolicyDraft> {
  const current = await session.client.policySet(name).catch((error: unknown) => {
    if (hasCode(error, 'not_found')) return undefined;
    throw error;
  });
  const dropped = (['entities', 'schema', 'identity'] as const).filter(
    (part) => current?.[part] !== undefined && content[part] === undefined,
  );
  if (dropped.length > 0)
    session.progress.say(`Note: unlike version ${current?.version ?? 0}, this has no ${dropped.join(' or ')}.`);
  if (scope ?? agent) return { ...content, scope: scope ?? 'agent', agent };
  const isInherited = current?.scope === 'organisation' && (await session.client.me()).workspace !== 'default';
  return isInherited ? content : { ...content, scope: current?.scope, agent: current?.agent };
}
