import type { PolicySetInput } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import { z } from 'zod';
import { isPassive } from './session-policies.js';
import { checkSet, type SetDefinition } from './sets.js';

const optional = z
  .string()
  .nullish()
  .transform((text) => (text?.length ? text : undefined));

const Config = z.object({
  type: z.literal('cedarv1', 'only the type cedarv1 holds policies'),
  cedar: z.object({
    policies: z.array(z.string()).min(1),
    entities_json: optional,
    group_claim_name: optional,
    role_claim_name: optional,
    group_entity_type: optional,
    primary_upstream_provider: optional,
    multi_valued_claims: z.array(z.string()).nullish(),
  }),
});

/** ToolHive's documentation writes a uid as `Tool::weather`. */
function toUid(uid: unknown): unknown {
  const [, type, quoted, bare] =
    typeof uid === 'string' ? (/^(\w+(?:::\w+)*?)::(?:"(.*)"|([^"]*))$/s.exec(uid) ?? []) : [];
  return type === undefined ? uid : { type, id: quoted ?? bare };
}

function entitiesIn(json: string): unknown[] {
  try {
    const entities = z
      .array(z.looseObject({ uid: z.unknown(), parents: z.array(z.unknown()).default([]) }))
      .parse(JSON.parse(json));
    return entities.map(({ uid, parents, ...rest }) => ({ ...rest, uid: toUid(uid), parents: parents.map(toUid) }));
  } catch (error) {
    throw new CapstanError(
      'invalid_policy',
      `cedar.entities_json must be a JSON list of entities${error instanceof SyntaxError ? `: ${messageOf(error)}` : '.'}`,
    );
  }
}

/** Reads a ToolHive authorization file. */
export function fromToolHive(value: unknown): { set: Omit<PolicySetInput, 'scope'>; warnings: string[] } {
  const parsed = Config.safeParse(value);
  if (!parsed.success) {
    const { path = [], message = '' } = parsed.error.issues[0] ?? {};
    throw new CapstanError(
      'invalid_policy',
      `This is not a ToolHive authorization file: ${path.join('.') || 'the file'}: ${message}.`,
    );
  }
  const {
    policies,
    entities_json,
    group_claim_name,
    role_claim_name,
    group_entity_type,
    multi_valued_claims,
    primary_upstream_provider,
  } = parsed.data.cedar;
  const identity = {
    groupClaim: group_claim_name,
    roleClaim: role_claim_name,
    groupType: group_entity_type,
    multiValuedClaims: multi_valued_claims ?? undefined,
  };
  const entities = entities_json?.trim() ? entitiesIn(entities_json) : [];
  return {
    set: {
      text: `${policies.map((policy) => policy.trim()).join('\n\n')}\n`,
      entities: entities.length > 0 ? entities : undefined,
      identity: Object.values(identity).some(Boolean) ? identity : undefined,
    },
    warnings: primary_upstream_provider
      ? ['primary_upstream_provider was left out: claims come from the token that Capstan is given.']
      : [],
  };
}

export function toToolHive(set: SetDefinition): { config: object; warnings: string[] } {
  const { policies, entities } = checkSet(set, { warns: false });
  const { groupClaim, roleClaim, groupType, multiValuedClaims } = set.identity ?? {};
  const warnings = policies.flatMap(({ id, effect, paths }) => [
    ...(effect === 'warn' ? [`${id} was left out: ToolHive would deny where it only warns.`] : []),
    ...(effect === 'mark' || effect === 'redact' ? [`${id} was left out: ToolHive cannot ${effect}.`] : []),
    ...(effect === 'approve' ? [`${id} will deny in ToolHive, which has no approvals.`] : []),
    ...(paths.some((path) =>
      /^(?:context\.(?:claims|shell|hazards|scan|arguments|session)|resource\.(?:admission|scan|stage))\b/.test(path),
    )
      ? [`${id} reads facts that ToolHive does not have.`]
      : []),
  ]);
  const cedar = {
    policies: policies.filter((policy) => policy.effect !== 'warn' && !isPassive(policy)).map(({ text }) => text),
    entities_json: JSON.stringify(entities),
    group_claim_name: groupClaim,
    role_claim_name: roleClaim,
    group_entity_type: groupType,
    multi_valued_claims: multiValuedClaims,
  };
  return { config: { version: '1.0', type: 'cedarv1', cedar }, warnings };
}
