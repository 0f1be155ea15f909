// Cedar finds a list unequal to any of its members, and "true" unequal to true. Tokens and tool calls give one value in
// all of these forms, and none may be a way around a policy. A variant is a copy of the request with such a value
// replaced by one of its members, or converted to the type that the policy compares it with.
import { GROUP_CLAIMS, groupsIn } from '@capstan/api';
import type { CedarRequest, Operand, Policy, Result } from '@capstan/cedar-engine';

type Members = Record<string, unknown>;
type Evaluate = (variant: CedarRequest) => Result;
interface Choice {
  path: string[];
  values: unknown[];
}

const MAX_VARIANTS = 1000;

const isMembers = (value: unknown): value is Members => typeof value === 'object' && value !== null;
const memberOf = (owner: unknown, name: string): unknown =>
  isMembers(owner) && Object.hasOwn(owner, name) ? owner[name] : undefined;
const rootOf = (request: CedarRequest, variable: string | undefined): Members | undefined =>
  variable === 'context'
    ? request.context
    : variable === 'principal' || variable === 'resource'
      ? request[variable].attributes
      : undefined;

function valueAt(request: CedarRequest, path: string[]): unknown {
  let value: unknown = rootOf(request, path[0]);
  for (let at = 1; at < path.length; at++) value = memberOf(value, path[at] ?? '');
  // An argument that is a list has no flat form.
  const list =
    path.length === 2 && path[1]?.startsWith('arg_') && memberOf(request.context.arguments, path[1].slice(4));
  return Array.isArray(list) ? list : value;
}

/** The single values to try in place of an operand's value; undefined if there are no others. */
function plainValuesOf(value: unknown, { literals }: Operand): unknown[] | undefined {
  const respelled = (given: unknown): unknown =>
    literals.find((literal) => typeof literal !== typeof given && String(literal) === String(given)) ?? given;
  if (!Array.isArray(value))
    return isMembers(value) || (value ?? undefined) === undefined || respelled(value) === value
      ? undefined
      : [respelled(value)];
  const members = (value as unknown[]).flat(Infinity).filter((member) => typeof member !== 'object');
  return members.length === 0 ? undefined : [...new Set(members.flatMap((member) => [member, respelled(member)]))];
}

/** Yields a variant for each combination of the choices. The same object is mutated between yields. */
function* variantsOf(request: CedarRequest, choices: Choice[]): Generator<CedarRequest> {
  const { principal, resource, context } = request;
  const variant = {
    ...request,
    principal: { ...principal, attributes: { ...principal.attributes } },
    resource: { ...resource, attributes: { ...resource.attributes } },
    context: { ...context },
  };
  const slots = choices.map(({ path: [variable, ...names], values }) => {
    const name = names.pop() ?? '';
    let owner = rootOf(variant, variable) ?? {};
    for (const step of names) owner = owner[step] = { ...(owner[step] as Members) };
    // A policy may test for an argument on the context and read it from the resource.
    const isArgument = names.length === 0 && name.startsWith('arg_');
    return { owners: isArgument ? [variant.context, variant.resource.attributes] : [owner], name, values };
  });
  function* fill(at: number): Generator<CedarRequest> {
    const slot = slots[at];
    if (!slot) {
      yield variant;
      return;
    }
    for (const value of slot.values) {
      for (const owner of slot.owners) owner[slot.name] = value;
      yield* fill(at + 1);
    }
  }
  yield* fill(0);
}

/** Retries a policy that failed by searching a group claim that is one string, with that claim as a set. */
function resultWithGroupAsSet(policy: Policy, request: CedarRequest, evaluate: Evaluate): Result | undefined {
  const choices = policy.operands.flatMap(({ path, isSet, isSingle }) => {
    const [value, [, name = '', ...rest]] = [valueAt(request, path), path];
    const claim = [name.replace(/^claim_/, ''), ...rest].join('.');
    const isGroup = GROUP_CLAIMS.includes(claim) || request.principal.parents?.some(({ id }) => id === value);
    const read = isSet && !isSingle && isGroup && typeof value === 'string' && groupsIn({ groups: value });
    return read && read.unknownGroups === undefined ? [{ path, values: [read.groups] }] : [];
  });
  const [variant] = choices.length > 0 ? variantsOf(request, choices) : [];
  return variant && evaluate(variant);
}

/** Tightens Cedar's own result: a forbid matches if it does in any variant, and a permit only if it does in all. */
export function strictestResult(policy: Policy, request: CedarRequest, result: Result, evaluate: Evaluate): Result {
  if (typeof result === 'object')
    return ('error' in result && resultWithGroupAsSet(policy, request, evaluate)) || result;
  if (result !== (policy.effect === 'permit' ? 'matched' : 'unmatched')) return result;

  let choices: Choice[] | undefined;
  for (const operand of policy.operands) {
    const values = operand.isSingle && !operand.isSet && plainValuesOf(valueAt(request, operand.path), operand);
    if (values) (choices ??= []).push({ path: operand.path, values });
  }
  if (!choices) return result;
  if (choices.reduce((count, { values }) => count * values.length, 1) > MAX_VARIANTS) {
    const names = choices.map(({ path }) => path.join('.')).join(' and ');
    return { missing: `it compares ${names} as one value, and there are over ${MAX_VARIANTS} to try` };
  }
  for (const variant of variantsOf(request, choices)) {
    const other = evaluate(variant);
    if (other !== result) return other;
  }
  return result;
}
