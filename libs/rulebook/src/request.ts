import type { DecisionRequest, IdentityMapping } from '@capstan/api';
import type { CedarRequest, Uid } from '@capstan/cedar-engine';

export type AccessRequest = DecisionRequest & Required<Pick<DecisionRequest, 'principal'>>;

/** What the registry knows of the capability that a request is about, as attributes of its resource. */
export type CapabilityFacts = Record<string, unknown> & { admission: string; ref?: string };

type Attributes = Record<string, unknown>;

const GROUP_TYPE = 'THVGroup';
export const CAPABILITY_TYPES = new Set(['Capability', 'Skill', 'MCP']);
/** On a capability or a part of one, these come from the registry or not at all. */
const REGISTRY_ATTRIBUTES = new Set(
  'admission recall scan stage ref kind namespace source version digest status tags listed readOnlyHint destructiveHint idempotentHint openWorldHint'.split(
    ' ',
  ),
);
const NOT_THE_CALLERS = new Set(['claims', 'shell', 'hazards', '__proto__']);

// The attributes that ToolHive's policies expect on these resources.
const describing =
  (operation: string, feature: string) =>
  (attributes: Attributes, name: string): void => {
    attributes.name = name;
    attributes.operation = operation;
    attributes.feature = feature;
    if (feature === 'resource') attributes.uri = name;
  };
const MCP_FEATURES = new Map([
  ['Tool', describing('call', 'tool')],
  ['Prompt', describing('get', 'prompt')],
  ['Resource', describing('read', 'resource')],
]);

/** The MCP server that a tool, prompt or resource is said to belong to. */
export function serverOf({ resource }: Pick<DecisionRequest, 'resource'>): string | undefined {
  const server = resource.attributes?.server;
  return typeof server === 'string' && MCP_FEATURES.has(resource.type) ? server : undefined;
}

function actionOf(action: string): Uid {
  if (!action.endsWith('"')) return { type: 'Action', id: action };
  const [, type = 'Action', id = action] = /^((?:\w+::)*Action)::"(.*)"$/s.exec(action) ?? [];
  return { type, id };
}

/** A claim's name is tried as it is, then as a dotted path. */
function namesIn(attributes: Attributes, claim: string): string[] | undefined {
  const [first = '', ...rest] = claim.split('.');
  const value =
    attributes[`claim_${claim}`] ??
    rest.reduce((parent, name) => (parent as Attributes | undefined)?.[name], attributes[`claim_${first}`]);
  return Array.isArray(value) ? value.filter((member) => typeof member === 'string') : undefined;
}

function principalOf(
  { type, id, attributes: given, groups = [] }: AccessRequest['principal'],
  mapping: IdentityMapping | undefined,
): CedarRequest['principal'] {
  if (!mapping)
    return { type, id, attributes: given, parents: groups.map((group) => ({ type: GROUP_TYPE, id: group })) };
  const attributes = { ...given };
  const { groupClaim, roleClaim, groupType = GROUP_TYPE, multiValuedClaims = [] } = mapping;
  const all = [
    ...((groupClaim === undefined ? undefined : namesIn(attributes, groupClaim)) ?? groups),
    ...((roleClaim === undefined ? undefined : namesIn(attributes, roleClaim)) ?? []),
  ];
  for (const claim of multiValuedClaims) {
    const value = attributes[`claim_${claim}`];
    const members = typeof value === 'string' ? value.split(/\s+/).filter(Boolean) : namesIn(attributes, claim);
    if (members) Object.assign(attributes, { [`claim_${claim}`]: members.join(' '), [`claimset_${claim}`]: members });
  }
  const types = [...new Set([GROUP_TYPE, groupType])];
  return { type, id, attributes, parents: all.flatMap((group) => types.map((each) => ({ type: each, id: group }))) };
}

export const isIdentityClaim = (name: string): boolean => name.startsWith('claim_') || name.startsWith('claimset_');

/** ToolHive's flat form: a scalar is `arg_<name>`, and anything else only `arg_<name>_present`. */
function flattenArguments(context: Attributes): void {
  const given = context.arguments;
  if (typeof given !== 'object' || given === null || Array.isArray(given)) return;
  for (const [name, value] of Object.entries(given)) {
    if (typeof value === 'object') context[`arg_${name}_present`] = true;
    else context[`arg_${name}`] = value;
  }
}

function contextOf(
  { action, resource, context: given }: AccessRequest,
  ofPrincipal: Attributes | undefined,
  facts: CapabilityFacts | undefined,
): Attributes {
  const context: Attributes = {};
  for (const name in resource.attributes) if (name.startsWith('arg_')) context[name] = resource.attributes[name];
  for (const name in given) if (!NOT_THE_CALLERS.has(name)) context[name] = given[name];
  for (const name in ofPrincipal) if (isIdentityClaim(name)) context[name] = ofPrincipal[name];
  flattenArguments(context);
  if (action === 'admit') context.scan = facts?.scan;
  return context;
}

/** However the caller spells a server or a capability, a policy that names it another way still applies. */
function parentsOf(request: AccessRequest, ref: string | undefined): Uid[] | undefined {
  const server = serverOf(request);
  if (server === undefined) return ref === undefined ? undefined : [{ type: request.resource.type, id: ref }];
  const names = ref === undefined ? [server] : [server, ref, ref.replace(/^[^:]*:/, ''), ref.replace(/^.*\//, '')];
  return [...new Set(names)].map((id) => ({ type: 'MCP', id }));
}

/** Puts a request in Cedar's terms: ToolHive's vocabulary, with the registry's facts in place of the caller's word. */
export function toCedar(
  request: AccessRequest,
  facts: CapabilityFacts | undefined,
  mapping: IdentityMapping | undefined,
): CedarRequest {
  const { type, id, attributes: claimed } = request.resource;
  const feature = MCP_FEATURES.get(type);
  const isCapability = feature !== undefined || CAPABILITY_TYPES.has(type);
  const principal = principalOf(request.principal, mapping);
  const context = contextOf(request, principal.attributes, facts);

  const attributes: Attributes = {};
  for (const name in claimed)
    if (name !== '__proto__' && !(isCapability && REGISTRY_ATTRIBUTES.has(name))) attributes[name] = claimed[name];
  if (facts) Object.assign(attributes, facts);
  feature?.(attributes, id);
  for (const name in context) if (name.startsWith('arg_')) attributes[name] = context[name];
  return {
    principal,
    action: actionOf(request.action),
    resource: { type, id, attributes, parents: parentsOf(request, facts?.ref) },
    context,
  };
}
