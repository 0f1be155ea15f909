// The policies that read a session, mark one, or redact a result.
import { Redaction, SESSION_COUNTS, type SessionFacts } from '@capstan/api';
import { Unknown, type CedarRequest, type Policy } from '@capstan/cedar-engine';

export const NEW_SESSION: SessionFacts = { labels: [], observedLabels: [], calls: 0, subagents: 0, messages: 0 };

const MEMBERS = ['labels', ...SESSION_COUNTS];
const membersByPolicy = new WeakMap<Policy, string[]>();

/** The members of `context.session` that a policy reads, of those that Capstan supplies. */
export function sessionMembersOf(policy: Policy): string[] {
  let members = membersByPolicy.get(policy);
  if (members) return members;
  const { paths, attributes } = policy;
  const reaches = attributes.has('session') && paths.some((path) => /^context(?:$|\.session\b)/.test(path));
  membersByPolicy.set(policy, (members = reaches ? MEMBERS.filter((name) => attributes.has(name)) : []));
  return members;
}

export const readsSession = (policy: Policy): boolean => sessionMembersOf(policy).length > 0;

/** Whether a policy acts on a session or a result, and has no say in the outcome. */
export const isPassive = ({ effect }: Policy): boolean => effect === 'mark' || effect === 'redact';

/** What a policy's `@redact` names. Undefined if it names something else. */
export function redactionsOf({ annotations: { redact } }: Policy): Redaction[] | undefined {
  return redact === undefined ? Redaction.options : Redaction.array().safeParse(redact.split(/\s*,\s*/)).data;
}

/** The request with `context.session` filled in. Other members that the caller put there stay. */
export function withSession(
  request: CedarRequest,
  session: SessionFacts | Unknown,
  seesObserved: boolean,
): CedarRequest {
  const given = request.context.session;
  const own: Record<string, unknown> = typeof given === 'object' && !Array.isArray(given) ? { ...given } : {};
  if (session instanceof Unknown) for (const name of MEMBERS) own[name] = session;
  else {
    own.labels = seesObserved ? session.labels.concat(session.observedLabels) : session.labels;
    for (const name of SESSION_COUNTS) own[name] = session[name];
  }
  return { ...request, context: { ...request.context, session: own } };
}
