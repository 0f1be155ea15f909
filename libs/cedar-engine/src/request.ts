import type { EntityJson, StatefulAuthorizationCall, TypeAndId } from '@cedar-policy/cedar-wasm/nodejs';
import { toRecord } from './values.js';

export interface Party {
  type: string;
  id: string;
  attributes?: Record<string, unknown> | undefined;
}

export interface AccessRequest {
  principal: Party & { groups?: string[] | undefined };
  action: string;
  resource: Party;
  context?: Record<string, unknown> | undefined;
}

const GROUP_TYPE = 'THVGroup';

// The attributes that ToolHive's policies expect on these resources.
const FIXED_ATTRIBUTES = new Map<string, (id: string) => Record<string, string>>([
  ['Tool', (name) => ({ name, operation: 'call', feature: 'tool' })],
  ['Prompt', (name) => ({ name, operation: 'get', feature: 'prompt' })],
  ['Resource', (uri) => ({ name: uri, uri, operation: 'read', feature: 'resource' })],
]);

const uidOf = (type: string, id: string): TypeAndId => ({ type: type.toWellFormed(), id: id.toWellFormed() });

/** Only the attributes that some policy reads are passed, since Cedar takes seconds over a megabyte of small values. */
export function toCedarCall(
  request: AccessRequest,
  isRead: (attribute: string) => boolean,
): Omit<StatefulAuthorizationCall, 'preparsedPolicySetId'> {
  const { principal, action, resource, context = {} } = request;
  const convert = (record: object): ReturnType<typeof toRecord> => toRecord(record, isRead);
  const principalEntity: EntityJson = {
    uid: uidOf(principal.type, principal.id),
    attrs: convert(principal.attributes ?? {}),
    parents: (principal.groups ?? []).map((group) => uidOf(GROUP_TYPE, group)),
  };
  const resourceEntity: EntityJson = {
    uid: uidOf(resource.type, resource.id),
    attrs: convert({ ...resource.attributes, ...FIXED_ATTRIBUTES.get(resource.type)?.(resource.id) }),
    parents: [],
  };
  // Cedar refuses one entity given twice. The principal's description wins, so that a resource cannot add to it.
  const isSelf = principal.type === resource.type && principal.id === resource.id;
  return {
    principal: principalEntity.uid,
    action: uidOf('Action', action),
    resource: resourceEntity.uid,
    context: convert(context),
    entities: isSelf ? [principalEntity] : [principalEntity, resourceEntity],
  };
}
