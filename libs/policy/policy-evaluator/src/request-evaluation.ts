import {
  BUILT_IN_CLAIMS,
  factsOf,
  textsIn,
  type ActionFacts,
  type DataFlow,
  type FlowFacts,
  type FlowTest,
} from '@capstan/action-facts';
import type { Access, Explanation, FileLookup, SessionFacts } from '@capstan/api';
import {
  Unknown,
  type CedarRequest,
  type Unknowns,
  type Evaluation,
  type Policy,
  type PolicyEngine,
} from '@capstan/cedar-engine';
import { anyOf, type TextCondition } from '@capstan/text';
import type { LRUCache } from 'lru-cache';
import { caseOf, readsFlow, withFlow } from './flow-policies.js';
import { matchImplied, objectionOf, restricts } from './implied-requests.js';
import { isIdentityClaim } from './principal.js';
import { strictestResult } from './value-variants.js';
import { readsSession, sessionMembersOf, withSession } from './session-policies.js';
import {
  violationsOf,
  combineMatches,
  passiveEffectsOf,
  type PolicyMatch,
  type PolicyResult,
} from './policy-result.js';

export type Step = Explanation['steps'][number];

/** The policies of one scope. Each sees the entities of its own scope and those above, never those below. */
export interface Layer {
  scope: Step['scope'];
  engine: PolicyEngine;
  policies: readonly Policy[];
  /** The forbids that also apply to what a request implies. */
  restricting: readonly Policy[];
  observed: ReadonlySet<Policy>;
  /** Every policy in the layer tests for a hazard, so a request without one skips the layer. */
  needsHazard?: boolean;
  /** Likewise for a test in `context.flow`. */
  needsFlow?: FlowTest;
  /** Set if the layer is one policy that reads only the action, the flow and the session: its results by those. */
  known?: LRUCache<string, { match: PolicyMatch | undefined }>;
}

interface EvaluationOptions {
  observesWorkspace: boolean;
  dataFlow: DataFlow;
  privateFiles: TextCondition | undefined;
  /** The principal as the organisation's policies see it, where that differs. */
  forOrganisation?: CedarRequest['principal'] | undefined;
  unknowns?: Unknowns | undefined;
  /** Derive no facts or claims from the arguments, because they are not known. */
  withoutFacts?: boolean | undefined;
}

interface LayerEvaluation extends View {
  layer: Layer;
  policies: readonly Policy[];
  /** None of its policies needs a view of its own. */
  isPlain: boolean;
}

interface View {
  evaluation: Evaluation;
  unknowns: Unknowns | undefined;
}

const UNREAD_COMMAND = new Unknown('the command is too long or too intricate to read');
const IMPLYING_ACTIONS = new Set(['run_command', 'call_tool', 'read_file', 'write_file', 'fetch_url']);
const ALL_CLAIMS = '*';
const FACTS = '';
const SESSION = ' session';
const MARKING = ' marking';
const FLOW = ' flow';
const NO_SESSION = new Unknown('the request is in no session');
const needsByPolicy = new WeakMap<Policy, string[]>();
const needsByList = new WeakMap<readonly Policy[], string[]>();

/** What has to be worked out before a policy can be evaluated: one of the constants above, or the name of a claim. */
function needsOf(policy: Policy): string[] {
  let needs = needsByPolicy.get(policy);
  if (needs) return needs;
  const { paths, attributes } = policy;
  const readsFacts = attributes.has('shell') || attributes.has('hazards');
  const claims = paths.flatMap(
    (path) =>
      /^context\.claims\.([^.]+)/.exec(path)?.[1] ??
      (attributes.has('claims') && /^context(?:\.claims)?$/.test(path) ? ALL_CLAIMS : []),
  );
  const own = [
    readsFacts && FACTS,
    readsSession(policy) && SESSION,
    readsFlow(policy) && FLOW,
    policy.effect === 'mark' && MARKING,
  ];
  needsByPolicy.set(policy, (needs = [...own.filter((need) => need !== false), ...claims]));
  return needs;
}

const leavingOpen = (attribute: string, unknowns: Unknowns | undefined): Unknowns => ({
  ...unknowns,
  attribute: (name) => name === attribute || !!unknowns?.attribute?.(name),
});

function needsOfAll(policies: readonly Policy[]): string[] {
  let needs = needsByList.get(policies);
  if (!needs) needsByList.set(policies, (needs = [...new Set(policies.flatMap(needsOf))]));
  return needs;
}

/**
 * The evaluation of one request across all layers. Computes only the facts and claims that the candidate policies read.
 */
export class RequestEvaluation {
  /** `context.claims`. Add external providers' answers here before calling `result`. */
  readonly claims: Record<string, unknown> = {};
  /** The claims that some policy reads and that are not built in; `*` where one reads them all. */
  readonly externalClaims: string[] = [];
  /** Whether some policy reads `context.session`. If so, set `session` before calling `result`. */
  readsSession = false;
  /** Whether some policy may mark the session. */
  mayMark = false;
  session: SessionFacts | Unknown | undefined;
  private readonly layerEvaluations: LayerEvaluation[] = [];
  private implied: readonly Access[] = [];
  private facts: ActionFacts | undefined;
  private flow: FlowFacts | undefined;
  private readsFlow = false;
  private flowCase: string | undefined;
  private texts: string[] | undefined;
  private matches: PolicyMatch[] | undefined;

  constructor(
    readonly request: CedarRequest,
    layers: readonly Layer[],
    private readonly options: EvaluationOptions,
  ) {
    const { unknowns, withoutFacts, forOrganisation } = options;
    const { id: action } = request.action;
    for (const layer of layers) {
      if (layer.needsHazard && (withoutFacts ?? this.actionFacts().hazards.length === 0)) continue;
      if (layer.needsFlow && (withoutFacts ?? !this.flowFacts()[layer.needsFlow])) continue;
      const principal = layer.scope === 'organisation' ? forOrganisation : undefined;
      const evaluation = layer.engine.begin(
        principal ? { ...request, principal } : request,
        unknowns,
        this.layerEvaluations.at(-1)?.evaluation,
      );
      // Admissions and spans are subject only to policies that name their action. Otherwise a rule about tools with no
      // action in its scope would block the whole catalog and flag every span.
      const policies =
        action === 'admit' || action === 'review_span'
          ? evaluation.candidates.filter(({ actions }) => actions.includes(action))
          : evaluation.candidates;
      const needs = needsOfAll(policies);
      const isPlain = layer.restricting.length === 0 && !needs.includes(SESSION) && !needs.includes(FLOW);
      this.layerEvaluations.push({ layer, evaluation, unknowns, policies, isPlain });
      for (const need of needs) if (!withoutFacts || need === SESSION || need === FLOW) this.supply(need);
      if (withoutFacts === true || layer.restricting.length === 0 || !IMPLYING_ACTIONS.has(action)) continue;
      this.implied = this.actionFacts().implied;
      if (this.implied.length > 0) for (const need of needsOfAll(layer.restricting)) this.supply(need);
    }
  }

  /** What the caller's machine could look up, so that the files that the request reaches are known exactly. */
  get lookups(): FileLookup[] {
    return IMPLYING_ACTIONS.has(this.request.action.id) ? this.actionFacts().lookups : [];
  }

  /** A condition that holds for every path whose reading or writing by this request some policy may object to. */
  watchedFor(action: 'read_file' | 'write_file'): TextCondition {
    return anyOf(
      this.layerEvaluations.flatMap(({ layer: { restricting, engine }, evaluation: { environment } }) =>
        restricting
          .filter((policy) => restricts(policy, action))
          .map((policy) => objectionOf(policy, engine, environment.request, action)),
      ),
    );
  }

  /** The files whose reading would make the session private, if the caller's machine should look for them. */
  get privateFiles(): TextCondition | undefined {
    return this.options.privateFiles;
  }

  get hazards(): string[] {
    return this.facts?.hazards ?? [];
  }

  /** The claims to store with the decision; undefined if no policy needed any. */
  recordedClaims(): Record<string, unknown> | undefined {
    return this.request.context.claims === undefined ? undefined : this.claims;
  }

  /**
   * Evaluates the policies and combines their results. In a partial evaluation, `assuming` says whether unknown results
   * count in the request's favour or against it.
   */
  result(assuming: 'best' | 'worst' = 'worst'): PolicyResult {
    this.matches ??= this.evaluate();
    const counted = this.options.unknowns
      ? this.matches.filter(
          ({ policy, result }) => result !== 'unknown' || (policy.effect === 'permit') === (assuming === 'best'),
        )
      : this.matches;
    return combineMatches(counted, this.options.observesWorkspace);
  }

  /** What the policies that mark or redact ask for, whatever the others say. */
  passiveEffects(): PolicyResult {
    return passiveEffectsOf((this.matches ??= this.evaluate()));
  }

  /** The members of `context.session` that the enforced policies about this request read. */
  enforcedSessionMembers(): string[] {
    return this.layerEvaluations.flatMap(({ layer, policies }) =>
      [...policies, ...(this.implied.length > 0 ? layer.restricting : [])]
        .filter((policy) => !this.isObserved(layer, policy))
        .flatMap(sessionMembersOf),
    );
  }

  violations(): ReturnType<typeof violationsOf> {
    return violationsOf((this.matches ??= this.evaluate()));
  }

  /** The result of every policy whose scope fits the request, with why it failed or did not match. */
  explain(): Step[] {
    const withImplied = ({ policies, layer }: LayerEvaluation): Set<Policy> =>
      new Set([...policies, ...(this.implied.length > 0 ? layer.restricting : [])]);
    return this.layerEvaluations.flatMap((layerEvaluation) =>
      Array.from(withImplied(layerEvaluation), (policy) => {
        const isOwn = layerEvaluation.policies.includes(policy);
        const match =
          (isOwn ? this.matchOf(layerEvaluation, policy) : undefined) ?? this.impliedMatchOf(layerEvaluation, policy);
        return isOwn || match ? { policy, match } : [];
      })
        .flat()
        .map(({ policy, match }): Step => {
          const { result, missing, detail, isObserved } = match ?? {};
          const isExplained = result === undefined && layerEvaluation.policies.length <= 200;
          const error = typeof result === 'object' ? result.error : undefined;
          return {
            policyId: policy.id,
            scope: layerEvaluation.layer.scope,
            effect: policy.effect,
            result: typeof result === 'object' ? 'error' : missing === undefined ? (result ?? 'unmatched') : 'unknown',
            observed: isObserved ?? this.isObserved(layerEvaluation.layer, policy),
            detail: isExplained
              ? this.viewFor(layerEvaluation, policy).evaluation.unmetPartOf(policy)
              : (error ?? missing ?? detail),
          };
        }),
    );
  }

  private evaluate(): PolicyMatch[] {
    const matches: PolicyMatch[] = [];
    for (const layerEvaluation of this.layerEvaluations) {
      for (const policy of layerEvaluation.policies) {
        const match = layerEvaluation.layer.known
          ? this.knownMatchOf(layerEvaluation, policy)
          : this.matchOf(layerEvaluation, policy);
        if (match) matches.push(match);
      }
      if (this.implied.length === 0) continue;
      for (const policy of layerEvaluation.layer.restricting) {
        const match = !matches.some((each) => each.policy === policy) && this.impliedMatchOf(layerEvaluation, policy);
        if (match) matches.push(match);
      }
    }
    return matches;
  }

  /**
   * The evaluation that a policy is part of. One that reads the session gets its own, since labels from observed rules
   * must not sway the rules that are enforced.
   */
  private viewFor(layerEvaluation: LayerEvaluation, policy: Policy): View {
    if (layerEvaluation.isPlain) return layerEvaluation;
    const needsSession = this.readsSession && readsSession(policy);
    const needsFlow = this.readsFlow && readsFlow(policy);
    return needsSession || needsFlow ? this.newView(layerEvaluation, policy, needsSession, needsFlow) : layerEvaluation;
  }

  private newView(
    { layer, evaluation }: LayerEvaluation,
    policy: Policy,
    needsSession: boolean,
    needsFlow: boolean,
  ): View {
    let { unknowns } = this.options;
    let { request } = evaluation.environment;
    if (needsFlow) {
      const { withoutFacts } = this.options;
      request = withFlow(request, withoutFacts ? undefined : this.flowFacts());
      if (withoutFacts) unknowns = leavingOpen('flow', unknowns);
    }
    if (!needsSession) return { evaluation: layer.engine.begin(request, unknowns), unknowns };
    if (unknowns && !this.session) {
      const open = leavingOpen('session', unknowns);
      const context = { ...request.context, session: undefined };
      return { evaluation: layer.engine.begin({ ...request, context }, open), unknowns: open };
    }
    const inSession = withSession(request, this.session ?? NO_SESSION, this.isObserved(layer, policy));
    return { evaluation: layer.engine.begin(inSession, unknowns), unknowns };
  }

  /** The data-flow pack is asked about most tool calls, and they fall into few cases. */
  private knownMatchOf(layerEvaluation: LayerEvaluation, policy: Policy): PolicyMatch | undefined {
    const [{ known }, { session }] = [layerEvaluation.layer, this];
    if (!known || this.options.unknowns || session instanceof Unknown) return this.matchOf(layerEvaluation, policy);
    const key = (this.flowCase ??= caseOf(this.request.action, this.flowFacts(), session));
    let found = known.get(key);
    if (!found) known.set(key, (found = { match: this.matchOf(layerEvaluation, policy) }));
    return found.match;
  }

  /** Undefined for a policy that does not match. */
  private matchOf(layerEvaluation: LayerEvaluation, policy: Policy): PolicyMatch | undefined {
    const { layer } = layerEvaluation;
    const { evaluation, unknowns } = this.viewFor(layerEvaluation, policy);
    let result = evaluation.resultOf(policy);
    if (policy.operands.length > 0)
      result = strictestResult(policy, evaluation.environment.request, result, (variant) =>
        layer.engine.begin(variant, unknowns).resultOf(policy),
      );
    if (result === 'unmatched') return undefined;
    const isObserved = this.isObserved(layer, policy);
    if (typeof result !== 'object' || !('missing' in result)) return { policy, result, isObserved };
    // With no session to read, the observed data-flow pack would warn of every send and every build.
    if (isObserved && layer.needsFlow) return undefined;
    return { policy, result: 'matched', missing: result.missing, isObserved };
  }

  private impliedMatchOf(layerEvaluation: LayerEvaluation, policy: Policy): PolicyMatch | undefined {
    const { layer } = layerEvaluation;
    if (!layer.restricting.includes(policy)) return undefined;
    const { evaluation, unknowns } = this.viewFor(layerEvaluation, policy);
    const given = { engine: layer.engine, request: evaluation.environment.request, unknowns };
    const match = matchImplied(policy, given, this.implied);
    return match && { ...match, policy, isObserved: this.isObserved(layer, policy) };
  }

  /** A workspace cannot put the organisation's policies in observe mode. */
  private isObserved({ scope, observed }: Layer, policy: Policy): boolean {
    return (
      policy.effect !== 'permit' &&
      ((this.options.observesWorkspace && scope !== 'organisation') || observed.has(policy))
    );
  }

  private actionFacts(): ActionFacts {
    const { action, resource, context } = this.request;
    this.facts ??= factsOf({ action: action.id, resource, context });
    context.shell = this.facts.hazards.includes('unreadable-command') ? UNREAD_COMMAND : this.facts.shell;
    context.hazards = this.facts.hazards;
    return this.facts;
  }

  private flowFacts(): FlowFacts {
    const { action, resource, context } = this.request;
    return (this.flow ??= this.options.dataFlow.of({ action: action.id, resource, context }, () => this.actionFacts()));
  }

  /** Adds the action's facts or a built-in claim to the context, or notes that an external claim is needed. */
  private supply(need: string): void {
    if (need === FACTS) return void this.actionFacts();
    if (need === SESSION) return void (this.readsSession = true);
    if (need === FLOW) return void (this.readsFlow = true);
    if (need === MARKING) return void (this.mayMark = true);
    const { context, resource } = this.request;
    const compute = BUILT_IN_CLAIMS.get(need);
    if (compute && !(need in this.claims))
      this.claims[need] = compute((this.texts ??= textsIn(argumentsIn(resource.id, context))));
    else if (!compute && !this.externalClaims.includes(need)) this.externalClaims.push(need);
    if (need === ALL_CLAIMS) for (const name of BUILT_IN_CLAIMS.keys()) this.supply(name);
    context.claims = this.claims;
  }
}

/**
 * The values that built-in claims search: the resource's id and the context, without identity claims or derived facts.
 */
function argumentsIn(resourceId: string, context: Record<string, unknown>): unknown[] {
  const values: unknown[] = [resourceId];
  for (const name in context)
    if (name !== 'shell' && name !== 'hazards' && name !== 'claims' && !isIdentityClaim(name))
      values.push(context[name]);
  return values;
}
