// A shell command that reads a file implies a `read_file` request. Forbids apply to implied requests, but no permit is
// needed for them, since the command has its own.
import type { Access } from '@capstan/api';
import { conditionOn, type CedarRequest, type Policy, type PolicyEngine, type Unknowns } from '@capstan/cedar-engine';
import { UNLISTED_FILES } from '@capstan/harnesses';
import { outcomeOnParts, truncate, type TextCondition } from '@capstan/text';
import { readsFlow } from './flow-policies.js';
import type { PolicyMatch } from './policy-result.js';
import { readsSession } from './session-policies.js';

/** For each action that can be implied: the type of its resource, and the attribute that repeats the resource's id. */
export const TARGETS = {
  read_file: { type: 'File', attribute: 'path' },
  write_file: { type: 'File', attribute: 'path' },
  fetch_url: { type: 'Url', attribute: 'url' },
  run_command: { type: 'Command', attribute: 'command' },
} as const;
export type TargetedAction = keyof typeof TARGETS;

const ACTIONS: Record<Access['use'], TargetedAction> = {
  read: 'read_file',
  show: 'read_file',
  write: 'write_file',
  'may-write': 'write_file',
  fetch: 'fetch_url',
  run: 'run_command',
};
const VERBS = {
  read: 'read',
  show: 'read',
  write: 'write',
  'may-write': 'be able to write',
  fetch: 'fetch',
  run: 'run',
};
const MAX_NAMED = 3;

/** Whether a policy is a forbid about that action. One about every action is evaluated on the real request alone. */
export function restricts({ effect, actions, entities, paths, json }: Policy, action: TargetedAction): boolean {
  const { type, attribute } = TARGETS[action];
  const { entity_type: scoped, entity } = json.resource as { entity_type?: string; entity?: { type?: string } };
  return (
    effect !== 'permit' &&
    (actions.includes(action) ||
      (json.action.op === 'All' &&
        (scoped ?? entity?.type ?? entities.find((each) => each.type === type)?.type) === type) ||
      (json.action.op !== '==' && paths.includes(`context.${attribute}`)))
  );
}

/** The request that the harness's own tool for the action would have made, with what else the real one says. */
export function impliedRequestOf(request: CedarRequest, action: TargetedAction, target: string): CedarRequest {
  const { type, attribute } = TARGETS[action];
  // What a command writes is most often spelled out in it.
  const content = action === 'write_file' ? { content: request.context.command ?? '' } : {};
  return {
    principal: request.principal,
    action: { type: 'Action', id: action },
    resource: { type, id: target, attributes: request.resource.attributes },
    context: { ...content, ...request.context, [attribute]: target },
  };
}

/** The condition on its target under which a policy may object to an action that `request` implies. */
export function objectionOf(
  policy: Policy,
  engine: PolicyEngine,
  request: CedarRequest,
  action: TargetedAction,
): TextCondition {
  const { environment } = engine.begin(impliedRequestOf(request, action, ''));
  const isUnknown = ([, name]: string[]): boolean =>
    name === 'claims' || (name === 'flow' && readsFlow(policy)) || (name === 'session' && readsSession(policy));
  return conditionOn(policy, environment, { attribute: TARGETS[action].attribute, isUnknown, bound: 'necessary' });
}

/** The parts of a target that are known, with something unknown between each two; undefined if all of it is known. */
function knownPartsOf({ use, target }: Access): string[] | undefined {
  if (use === 'run' || !target.includes('${')) return undefined;
  const parts = target.split(/\$\{\w+\}/);
  // An unknown part of a path may be `..`, which undoes what came before it.
  return use === 'fetch' || target.endsWith(UNLISTED_FILES) ? parts : ['', parts.at(-1) ?? ''];
}

function causeOf({ use, target }: Access): string {
  if (target.endsWith(UNLISTED_FILES))
    return `${target.slice(0, -UNLISTED_FILES.length) || '/'} holds too many files to check`;
  return `the ${use === 'fetch' ? 'URL' : 'path'} that it would ${VERBS[use]} is known only when it runs, so write it out`;
}

/** Evaluates one policy on each access that it is about, and returns its strictest result. */
export function matchImplied(
  policy: Policy,
  { engine, request, unknowns }: { engine: PolicyEngine; request: CedarRequest; unknowns: Unknowns | undefined },
  accesses: readonly Access[],
): Pick<PolicyMatch, 'result' | 'missing' | 'detail'> | undefined {
  const hits = new Set<string>();
  let doubt: Pick<PolicyMatch, 'result' | 'missing'> | undefined;
  for (const access of accesses) {
    const [action, parts] = [ACTIONS[access.use], knownPartsOf(access)];
    if (!restricts(policy, action)) continue;
    if (parts) {
      if (outcomeOnParts(objectionOf(policy, engine, request, action), parts) !== false)
        doubt = { result: 'matched', missing: causeOf(access) };
      continue;
    }
    const result = engine.begin(impliedRequestOf(request, action, access.target), unknowns).resultOf(policy);
    if (result === 'matched') hits.add(`${VERBS[access.use]} ${truncate(access.target, 200)}`);
    else if (result === 'unknown') doubt ??= { result };
    else if (result !== 'unmatched') doubt = 'missing' in result ? { result: 'matched', ...result } : { result };
    if (hits.size === MAX_NAMED) break;
  }
  return hits.size > 0 ? { result: 'matched', detail: `This would ${[...hits].join(', and ')}.` } : doubt;
}

export const restrictsAny = (policy: Policy): boolean =>
  (Object.keys(TARGETS) as TargetedAction[]).some((action) => restricts(policy, action));
