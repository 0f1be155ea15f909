import { FLOW_TESTS, HAZARDS } from '@capstan/action-facts';
import { Admission, Kind, ScanSummary, SignatureStatus, TrustTier, type PolicyAttribute } from '@capstan/api';
import type { AttributeType, Policy } from '@capstan/cedar-engine';
import { FLOW_LIMITS } from './flow-policies.js';

type Described = AttributeType & { isAlwaysPresent?: true };

const TEXT: Described = { type: 'text' };
const SET: Described = { type: 'set' };
const FLAG: Described = { type: 'boolean' };
const COUNT: Described = { type: 'number', min: 0 };
const RECORD: Described = { type: 'record' };
const oneOf = (values: readonly string[]): Described => ({ type: 'text', values });
const always = (described: Described): Described => ({ ...described, isAlwaysPresent: true });

function under(prefix: string, members: [names: string, Described][]): [string, Described][] {
  return members.flatMap(([names, type]) =>
    names.split(' ').map((name): [string, Described] => [`${prefix}.${name}`, type]),
  );
}

const SCAN: [string, Described][] = [
  ['critical high medium low info', COUNT],
  ['verdict', oneOf(ScanSummary.shape.verdict.options)],
  ['complete drift', FLAG],
  ['rules malware gained.hosts gained.commands gained.paths gained.variables', SET],
];
const CLAIMS: [string, Described][] = [
  ['claim_sub claim_email', TEXT],
  ['claim_groups claim_roles', SET],
];

const TYPES = new Map([
  ...under('principal', [
    ...CLAIMS,
    ['owner stage delegation.person', TEXT],
    ['tier', oneOf(TrustTier.options)],
    ['trust', { type: 'number', min: 0, max: 1000 }],
    ['overdueObligations delegation.depth', COUNT],
    ['delegation.groups delegation.chain', SET],
  ]),
  ...under('resource', [
    ['name server ref namespace source version stage', TEXT],
    ['admission', oneOf([...Admission.options, 'deleted', 'unknown'])],
    ['kind', oneOf(Kind.options)],
    ['signature', oneOf(SignatureStatus.options)],
    ['signer', TEXT],
    ['signers', SET],
    ['tags', SET],
    ['listed readOnlyHint destructiveHint idempotentHint openWorldHint builtIn unrecognised', FLAG],
  ]),
  ...under('resource.scan', SCAN),
  ...under('context', [
    ['command path url cwd content', TEXT],
    ['arguments', RECORD],
    ['hazards', always({ type: 'set', values: HAZARDS })],
  ]),
  ...under('context.shell', [
    ['commands subcommands flags hosts reads writes deletes', always(SET)],
    ['elevated', always(FLAG)],
  ]),
  ...under('context.claims', [
    ['secrets personalData injection', always(FLAG)],
    ['secretKinds personalDataKinds', always(SET)],
  ]),
  ...under('context.session', [
    ['labels', always(SET)],
    ['calls subagents messages', always(COUNT)],
  ]),
  ...under('context.flow', [
    [FLOW_TESTS.join(' '), always(FLAG)],
    [FLOW_LIMITS.join(' '), always(COUNT)],
  ]),
  ...under('context.scan', SCAN),
]);

/** What Capstan itself gives a policy to read, with the type of each. */
export const ATTRIBUTES: PolicyAttribute[] = [...TYPES].map(([path, { type, values, isAlwaysPresent }]) => ({
  path,
  type: type === 'scalar' ? 'text' : type,
  values: values && [...values],
  optional: !isAlwaysPresent,
}));

const OWN_ACTIONS =
  /^(?:call_tool|get_prompt|read_resource|return_result|call_model|run_command|read_file|write_file|fetch_url|install|admit|review_span)$/;
const OWN_RESOURCES = /^(?:Tool|Prompt|Resource|MCP|Skill|Capability|Source|Command|File|Url|Model|Span)$/;

/**
 * False for a policy about an application's custom actions or resources, whose attributes may have other types than
 * Capstan's.
 */
function isAboutOwnRequests({ actions, json }: Policy): boolean {
  const { entity_type: type, entity } = json.resource as { entity_type?: string; entity?: { type?: string } };
  return (
    OWN_RESOURCES.test(type ?? entity?.type ?? 'Tool') &&
    (actions.length === 0 || actions.some((action) => OWN_ACTIONS.test(action)))
  );
}

/** The type of the attribute at a path, if Capstan defines it. Used to warn of comparisons that are constant. */
export function typeOfAttribute(path: string, policy: Policy): AttributeType | undefined {
  if (/^(?:context|resource)\.arg_\w+$/.test(path)) return path.endsWith('_present') ? FLAG : { type: 'scalar' };
  if (/^(?:context|principal)\.claimset_\w+$|^principal\.groups$/.test(path)) return SET;
  const isComputed = /^context\.(?:hazards|shell|claims|session|flow)\b|^(?:context|principal)\.claim_/.test(path);
  return isComputed || isAboutOwnRequests(policy)
    ? TYPES.get(path.replace(/^context(?=\.claim_)/, 'principal'))
    : undefined;
}
