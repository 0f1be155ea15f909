import type { DecisionRequest, IdentityMapping } from '@capstan/api';
import type { CedarRequest, Uid } from '@capstan/cedar-engine';

export type AccessRequest = DecisionRequest & Required<Pick<DecisionRequest, 'principal'>>;

/** What the registry knows of the capability that a request is about, as attributes of its resource. */
export type CapabilityFacts = Record<string, unknown> & { admission: string; ref?: string };

type Attributes = Record<string, unknown>;

const GROUP_TYPE = 'THVGroup';
export const CAPABILITY_TYPES = new Set(['Capability', 'Skill', 'MCP']);
/** On a capability or a part of one, these come from the registry or not at all. */
const REGISTRY_ATTRIBUTES = new Set('admission scan stage ref kind namespace source version digest status tags listed readOnlyHint destructiveHint idempotentHint openWorldHint'.split(' '));
const COMPUTED_CONTEXT = new Set(['claims', 'shell', 'hazards']);

// The attributes that ToolHive's policies expect on these resources.
const MCP_FEATURES = new Map<string, (id: string) => Attributes>([
  ['Tool', (name) => ({ name, operation: 'call', feature: 'tool' })],
  ['Prompt', (name) => ({ name, operation: 'get', feature: 'prompt' })],
  ['Resource', (uri) => ({ name: uri, uri, operation: 'read', feature: 'resource' })],
]);

/** The MCP server that a tool, prompt or resource is said to belong to. */
export function serverOf({ resource }: Pick<DecisionRequest, 'resource'>): string | undefined {
  const server = resource.attributes?.server;
  return typeof server === 'string' && MCP_FEATURES.has(resource.type) ? server : undefined;
}

function actionOf(action: string): Uid {
  const [, type = 'Action', id = action] = action.endsWith('"') ? (/^((?:\w+::)*Action)::"(.*)"$/s.exec(action) ?? []) : [];
  return { type, id };
}

/** A claim's name is tried as it is, then as a dotted path. */
function namesIn(attributes: Attributes, claim: string): string[] | undefined {
  const [first = '', ...rest] = claim.split('.');
  const value = attributes[`claim_${claim}`] ?? rest.reduce((parent, name) => (parent as Attributes | undefined)?.[name], attributes[`claim_${first}`]);
  return Array.isArray(value) ? value.filter((member) => typeof member === 'string') : undefined;
}

function principalOf({ type, id, attributes: given, groups = [] }: AccessRequest['principal'], mapping: IdentityMapping | undefined): CedarRequest['principal'] {
  if (!mapping) return { type, id, attributes: given, parents: groups.map((group) => ({ type: GROUP_TYPE, id: group })) };
  const attributes = { ...given };
  const { groupClaim, roleClaim, groupType = GROUP_TYPE, multiValuedClaims = [] } = mapping;
  const all = [...((groupClaim === undefined ? undefined : namesIn(attributes, groupClaim)) ?? groups), ...((roleClaim === undefined ? undefined : namesIn(attributes, roleClaim)) ?? [])];
  for (const claim of multiValuedClaims) {
    const value = attributes[`claim_${claim}`];
    const members = typeof value === 'string' ? value.split(/\s+/).filter(Boolean) : namesIn(attributes, claim);
    if (members) Object.assign(attributes, { [`claim_${claim}`]: members.join(' '), [`claimset_${claim}`]: members });
  }
  const types = [...new Set([GROUP_TYPE, groupType])];
  return { type, id, attributes, parents: all.flatMap((group) => types.map((each) => ({ type: each, id: group }))) };
}

function copy(from: Attributes | undefined, to: Attributes, keeps: (name: string) => boolean): void {
  for (const name in from) if (name !== '__proto__' && keeps(name)) to[name] = from[name];
}

const isArgument = (name: string): boolean => name.startsWith('arg_');

/** ToolHive's flat form: a scalar is `arg_<name>`, and anything else only `arg_<name>_present`. */
function flattenArguments(context: Attributes): void {
  const given = context.arguments;
  if (typeof given !== 'object' || given === null || Array.isArray(given)) return;
  for (const [name, value] of Object.entries(given)) {
    if (typeof value === 'object') context[`arg_${name}_present`] = true;
    else context[`arg_${name}`] = value;
  }
}

/** Puts a request in Cedar's terms: ToolHive's vocabulary, with the registry's facts in place of the caller's word. */
export function toCedar(request: AccessRequest, facts: CapabilityFacts | undefined, mapping: IdentityMapping | undefined): CedarRequest {
  const { type, id, attributes: claimed } = request.resource;
  const feature = MCP_FEATURES.get(type);
  const isCapability = feature !== undefined || CAPABILITY_TYPES.has(type);
  const principal = principalOf(request.principal, mapping);
  const isAdmission = request.action === 'admit';

  const context: Attributes = {};
  copy(claimed, context, isArgument);
  copy(request.context, context, (name) => !COMPUTED_CONTEXT.has(name) && !(isAdmission && name === 'scan'));
  copy(principal.attributes, context, (name) => /^claim(?:set)?_/.test(name));
  flattenArguments(context);
  if (isAdmission) context.scan = facts?.scan;

  const attributes: Attributes = {};
  copy(claimed, attributes, (name) => !isCapability || !REGISTRY_ATTRIBUTES.has(name));
  copy(context, attributes, isArgument);
  Object.assign(attributes, facts, feature?.(id));

  // However the caller spells the server, a policy that names it another way still applies.
  const server = serverOf(request);
  const names = server === undefined ? [] : [server, ...(facts?.ref ? [facts.ref, facts.ref.replace(/^[^:]*:/, ''), facts.ref.replace(/^.*\//, '')] : [])];
  const parents = [...new Set(names)].map((name) => ({ type: 'MCP', id: name }));
  if (!feature && facts?.ref) parents.push({ type, id: facts.ref });
  return { principal, action: actionOf(request.action), resource: { type, id, attributes, parents }, context };
}
