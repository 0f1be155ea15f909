import { createHash } from 'node:crypto';
import { DataFlow } from '@capstan/action-facts';
import type { DataFlowLists, IdentityMapping, Mode, Modes } from '@capstan/api';
import {
  conditionOn,
  mergeShapes,
  PolicyEngine,
  type Unknowns,
  type ParsedPolicySet,
  type Policy,
} from '@capstan/cedar-engine';
import { sufficientPatternsOf, type TextCondition } from '@capstan/text';
import { LRUCache } from 'lru-cache';
import { impliedRequestOf, restricts, restrictsAny, TARGETS, type TargetedAction } from './implied-requests.js';
import type { PolicyMatch } from './policy-result.js';
import { RequestEvaluation, type Layer } from './request-evaluation.js';
import { PACKS, textOfRule, type Pack, type PackRule } from './packs/index.js';
import { toCedar, type AccessRequest, type CapabilityFacts } from './request.js';
import { isPassive, readsSession, sessionMembersOf } from './session-policies.js';
import { checkSet, type SetDefinition } from './sets.js';

export const NO_MODES: Modes = { workspace: 'enforce', packs: {}, rules: {} };

export const shortDigest = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12);

const own = (modes: Record<string, Mode>, name: string): Mode | undefined =>
  Object.hasOwn(modes, name) ? modes[name] : undefined;

/**
 * A rule's mode: its own override, else its pack's. A pack set to `enforce` leaves each rule at its default. A pack's
 * marks are enforced with any of its holds, which would otherwise never see a label.
 */
export function modeOfPackRule(modes: Modes, pack: Pack, rule: PackRule): Mode {
  const { packs, rules } = modes;
  const ofPack = own(packs, pack.id) ?? pack.mode;
  const mode = own(rules, rule.id) ?? (ofPack === 'enforce' ? undefined : ofPack) ?? rule.mode ?? 'enforce';
  const isEnforcedHold = (each: PackRule): boolean =>
    each.effect === 'approve' && modeOfPackRule(modes, pack, each) === 'enforce';
  return mode === 'observe' && rule.effect === 'mark' && pack.rules.some(isEnforcedHold) ? 'enforce' : mode;
}

const parsedSets = new WeakMap<SetDefinition, ParsedPolicySet>();

/**
 * Parses a stored set, with caching. One that no longer parses forbids everything until it is replaced, since leaving
 * it out would drop its forbids.
 */
export function contentsOf(set: SetDefinition): ParsedPolicySet {
  let parsed = parsedSets.get(set) ?? checkSet(set, { warns: false });
  if (parsed.problems.some(({ severity }) => severity === 'error')) {
    const annotations = `@id("${set.name}.unreadable") @reason("The stored policy set ${set.name} cannot be read. Push it again.")`;
    parsed = checkSet({
      name: set.name,
      text: `${annotations} forbid (principal, action, resource) when { true || action == Action::"admit" };`,
    });
  }
  parsedSets.set(set, parsed);
  return parsed;
}

function layerOf(
  scope: Layer['scope'],
  policies: Policy[],
  visible: SetDefinition[],
  modeOf: (policy: Policy) => Mode,
): Layer {
  const contents = visible.map(contentsOf);
  const live = policies.filter((policy) => modeOf(policy) !== 'off');
  const shapes = mergeShapes(contents.flatMap((each) => each.shapes ?? []));
  const engine = new PolicyEngine({ policies: live, entities: contents.flatMap(({ entities }) => entities), shapes });
  // The packs see implied actions through their hazards.
  const restricting = scope === 'pack' ? [] : live.filter(restrictsAny);
  return {
    scope,
    engine,
    policies: live,
    restricting,
    observed: new Set(live.filter((policy) => modeOf(policy) === 'observe')),
  };
}

const mayReviewResults = (policy: Policy): boolean =>
  isPassive(policy) && (policy.json.action.op === 'All' || policy.actions.includes('return_result'));

const mayConcernCalls = ({ json, actions }: Policy): boolean =>
  json.action.op === 'All' || actions.some((action) => action !== 'return_result' && action !== 'call_model');

const PACK_RULES = PACKS.flatMap((pack) => pack.rules.map((rule) => ({ pack, rule })));
const FLOW_RULES = new Map(PACK_RULES.flatMap(({ rule: { id, flow } }) => (flow ? [[id, flow] as const] : [])));
const PACK_SET: SetDefinition = {
  name: 'packs',
  scope: 'workspace',
  text: PACK_RULES.map(({ rule }) => textOfRule(rule)).join('\n'),
};

export interface PolicySource {
  /** The workspace's own sets and the organisation's. */
  sets: readonly SetDefinition[];
  modes?: Modes;
  /** The default workspace's modes, which are the only ones that apply to the organisation's sets. */
  organisationModes?: Modes;
  /** The lists behind `context.flow`. */
  dataFlow?: DataFlowLists | undefined;
}

/**
 * Evaluates requests against all of a workspace's policies: the organisation's sets, its own, its agents' and the
 * packs.
 */
export class PolicyEvaluator {
  /**
   * A digest of the admission policies, their modes and the entities. A change tells the registry to decide admissions
   * again.
   */
  readonly admissionRules: string;
  /** Whether any policy reads or marks sessions. */
  readonly usesSessions: boolean;
  /** The members of `context.session` that enforced policies read. */
  readonly enforcedSessionMembers: ReadonlySet<string>;
  /** The results that a rule may mark or redact. The packs do so only where one holds secrets or personal data. */
  readonly reviewedResults: 'all' | 'sensitive' | undefined;
  /** Whether a rule may mark a session for a tool call. */
  readonly marksCalls: boolean;
  /** Whether an enforced rule may ask, for a tool call, that its result is masked. */
  readonly redactsCalls: boolean;
  private readonly privateFiles: TextCondition | undefined;
  private readonly shared: Layer[];
  private readonly forAdmission: Layer[];
  private readonly byAgent = new Map<string, Layer[]>();
  private readonly mapping: IdentityMapping | undefined;
  private readonly organisationMapping: IdentityMapping | undefined;
  private readonly observesWorkspace: boolean;
  private readonly dataFlow: DataFlow;

  constructor({ sets, modes = NO_MODES, organisationModes = modes, dataFlow }: PolicySource) {
    const within = (scope: SetDefinition['scope'], agent?: string): SetDefinition[] =>
      sets.filter((set) => set.scope === scope && set.agent === agent);
    const layer = (
      scope: Layer['scope'],
      members: SetDefinition[],
      above: SetDefinition[],
      { rules }: Modes,
    ): ReturnType<typeof layerOf> =>
      layerOf(
        scope,
        members.flatMap((set) => contentsOf(set).policies),
        [...above, ...members],
        ({ id }) => own(rules, id) ?? 'enforce',
      );
    const [organisation, workspace] = [within('organisation'), within('workspace')];
    const upper = [...organisation, ...workspace];
    const written = [
      layer('organisation', organisation, [], organisationModes),
      layer('workspace', workspace, organisation, modes),
    ];

    const packPolicies = contentsOf(PACK_SET).policies;
    const packModes = new Map(PACK_RULES.map(({ pack, rule }) => [rule.id, modeOfPackRule(modes, pack, rule)]));
    const packLayer = (policies: Policy[]): Layer =>
      layerOf('pack', policies, upper, ({ id }) => packModes.get(id) ?? 'enforce');
    const general = packPolicies.filter(({ id }) => !FLOW_RULES.has(id));
    const packs: Layer[] = [
      ...[false, true].map((needsHazard) => ({
        ...packLayer(general.filter(({ attributes }) => attributes.has('hazards') === needsHazard)),
        needsHazard,
      })),
      ...Array.from(FLOW_RULES, ([rule, needsFlow]) => ({
        ...packLayer(packPolicies.filter(({ id }) => id === rule)),
        needsFlow,
        known: new LRUCache<string, { match: PolicyMatch | undefined }>({ maxSize: 1000, sizeCalculation: () => 1 }),
      })),
    ];
    this.dataFlow = new DataFlow(dataFlow);
    // Looking for private files costs a hook a second request, so an observed pack that nobody has set up goes without.
    const marksPrivate = packModes.get('data-flow.private');
    const looksForPrivate = marksPrivate === 'enforce' || (marksPrivate === 'observe' && dataFlow !== undefined);
    this.privateFiles = looksForPrivate ? this.dataFlow.watched : undefined;
    this.forAdmission = written.filter(({ policies }) => policies.length > 0);
    this.shared = [...this.forAdmission, ...packs.filter(({ policies }) => policies.length > 0)];
    for (const agent of new Set(sets.flatMap((set) => set.agent ?? [])))
      this.byAgent.set(agent, [...this.shared, layer('agent', within('agent', agent), upper, modes)]);

    this.mapping = upper.find(({ identity }) => identity)?.identity;
    this.organisationMapping = organisation.find(({ identity }) => identity)?.identity;
    this.observesWorkspace = modes.workspace === 'observe';
    const layers = [...new Set([this.shared, ...this.byAgent.values()].flat())];
    this.usesSessions = layers.some(({ policies }) => policies.some((p) => p.effect === 'mark' || readsSession(p)));
    this.enforcedSessionMembers = new Set(
      layers
        .filter(({ scope }) => scope === 'organisation' || !this.observesWorkspace)
        .flatMap(({ policies, observed }) => policies.filter((policy) => !observed.has(policy)))
        .flatMap(sessionMembersOf),
    );
    const reviewing = layers.filter(({ policies }) => policies.some(mayReviewResults));
    this.reviewedResults = reviewing.some(({ scope }) => scope !== 'pack') ? 'all' : reviewing[0] && 'sensitive';
    this.marksCalls = layers.some(({ policies }) => policies.some((p) => p.effect === 'mark' && mayConcernCalls(p)));
    this.redactsCalls = layers.some(({ policies, observed }) =>
      policies.some((p) => p.effect === 'redact' && mayConcernCalls(p) && !observed.has(p)),
    );
    const aboutAdmission = written.flatMap(({ policies, observed }) =>
      policies.filter(({ actions }) => actions.includes('admit')).map((policy) => [policy.text, observed.has(policy)]),
    );
    this.admissionRules = shortDigest([aboutAdmission, upper.flatMap(({ entities = [] }) => entities)]);
  }

  evaluate(
    request: AccessRequest,
    facts?: CapabilityFacts,
    partial: { unknowns?: Unknowns; withoutFacts?: boolean } = {},
  ): RequestEvaluation {
    const isAdmission = request.action === 'admit';
    const layers = isAdmission ? this.forAdmission : (this.byAgent.get(request.principal.id) ?? this.shared);
    // A workspace's identity mapping must not change the groups that the organisation's policies see.
    const forOrganisation =
      this.mapping === this.organisationMapping
        ? undefined
        : toCedar(request, facts, this.organisationMapping).principal;
    return new RequestEvaluation(toCedar(request, facts, this.mapping), layers, {
      unknowns: partial.unknowns,
      withoutFacts: partial.withoutFacts,
      forOrganisation,
      dataFlow: this.dataFlow,
      privateFiles: this.privateFiles,
      observesWorkspace: this.observesWorkspace && !isAdmission,
    });
  }

  /**
   * The paths, URLs or commands that enforced policies deny to every principal in every case, as the literal parts of
   * wildcard patterns. A forbid that also depends on something else is left out.
   */
  alwaysForbidden(action: TargetedAction): { policyId: string; like: string[] }[] {
    const anyone = { type: 'Client', id: '' };
    const request = impliedRequestOf({ principal: anyone, action: anyone, resource: anyone, context: {} }, action, '');
    const open = { attribute: TARGETS[action].attribute, isUnknown: (path: string[]) => path[0] !== 'action' };
    return this.forAdmission
      .filter(({ scope }) => scope === 'organisation' || !this.observesWorkspace)
      .flatMap(({ policies, observed, engine }) =>
        policies
          .filter((policy) => policy.effect === 'forbid' && !observed.has(policy) && restricts(policy, action))
          .flatMap((policy) =>
            sufficientPatternsOf(
              conditionOn(policy, engine.begin(request).environment, { ...open, bound: 'sufficient' }),
            ).map((like) => ({ policyId: policy.id, like })),
          ),
      );
  }

  /** Whether some arguments could get the request allowed, at once or after an approval. */
  couldAllow(request: AccessRequest, facts?: CapabilityFacts): boolean {
    const attribute = (name: string): boolean => /^(?:arg_|(?:arguments|claims|shell|hazards)$)/.test(name);
    return (
      this.evaluate(request, facts, { unknowns: { attribute }, withoutFacts: true }).result('best').outcome !== 'deny'
    );
  }
}
