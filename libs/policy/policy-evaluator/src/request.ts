import type { DecisionRequest, IdentityMapping } from '@capstan/api';
import { Unknown, type CedarRequest, type Party, type Uid } from '@capstan/cedar-engine';
import { isIdentityClaim, principalOf } from './principal.js';

export type AccessRequest = DecisionRequest & Required<Pick<DecisionRequest, 'principal'>>;

/** What the registry knows of the capability that a request is about, as attributes of its resource. */
export type CapabilityFacts = Record<string, unknown> & {
  admission: string;
  ref?: string;
  /** The attributes that the capability has, but whose values are unavailable, and why. */
  unknown?: { attributes: string[]; cause: string } | undefined;
};

type Attributes = Record<string, unknown>;

export const CAPABILITY_TYPES = new Set(['Capability', 'Skill', 'MCP']);
/** Attributes that a caller cannot set on a capability, tool, prompt or resource: only the registry supplies them. */
export const REGISTRY_ATTRIBUTES = new Set(
  'admission recall scan signature signer signers stage ref kind namespace source version digest status tags listed readOnlyHint destructiveHint idempotentHint openWorldHint'.split(
    ' ',
  ),
);
const RESERVED_CONTEXT_KEYS = new Set(['claims', 'shell', 'hazards', '__proto__']);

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

/** Models' APIs pass a tool's arguments as JSON in a string. */
function parsedArguments(given: unknown): unknown {
  try {
    return typeof given === 'string' && given.trimStart().startsWith('{') ? JSON.parse(given) : given;
  } catch {
    return given;
  }
}

/** ToolHive's flat form: a scalar is `arg_<name>`, and anything else only `arg_<name>_present`. */
function flattenArguments(context: Attributes): void {
  const given = parsedArguments(context.arguments);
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
  for (const name in given) if (!RESERVED_CONTEXT_KEYS.has(name)) context[name] = given[name];
  // A policy that compares the whole of `context.session` must not find the caller's labels there either.
  if (typeof context.session === 'object' && context.session !== null && 'labels' in context.session)
    context.session = { ...context.session, labels: undefined };
  for (const name in ofPrincipal) if (isIdentityClaim(name)) context[name] = ofPrincipal[name];
  flattenArguments(context);
  if (action === 'admit') context.scan = facts?.scan;
  return context;
}

/**
 * The resource's parents: every spelling of its server or capability, so that a policy applies whichever one it uses.
 */
function parentsOf(request: AccessRequest, ref: string | undefined): Uid[] | undefined {
  const server = serverOf(request);
  if (server === undefined) return ref === undefined ? undefined : [{ type: request.resource.type, id: ref }];
  const names = ref === undefined ? [server] : [server, ref, ref.replace(/^[^:]*:/, ''), ref.replace(/^.*\//, '')];
  return [...new Set(names)].map((id) => ({ type: 'MCP', id }));
}

/** The name in a reference, as the catalog compares it: without kind, namespace or version. */
export const bareNameOf = (reference: string): string =>
  reference.replace(/^(?:[a-z-]+:)?(?:[^/]+\/)?|@.*$/gs, '').toLowerCase();

/** If a name could not be resolved to one capability, any capability of that name is a possible parent. */
function unknownParentsOf(request: AccessRequest, { unknown }: CapabilityFacts): Party['unknownParents'] {
  if (!unknown?.attributes.includes('ref')) return undefined;
  const server = serverOf(request);
  const [type, name] = server === undefined ? [request.resource.type, request.resource.id] : ['MCP', server];
  return {
    couldInclude: (parent) => parent.type === type && bareNameOf(parent.id) === bareNameOf(name),
    cause: unknown.cause,
  };
}

/**
 * Converts a request to Cedar's terms, in ToolHive's vocabulary. The registry's facts replace what the caller claimed.
 */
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
  if (facts?.unknown) for (const name of facts.unknown.attributes) attributes[name] = new Unknown(facts.unknown.cause);
  feature?.(attributes, id);
  for (const name in context) if (name.startsWith('arg_')) attributes[name] = context[name];
  return {
    principal,
    action: actionOf(request.action),
    resource: {
      type,
      id,
      attributes,
      parents: parentsOf(request, facts?.ref),
      unknownParents: facts && unknownParentsOf(request, facts),
    },
    context,
  };
}
