import { BUILT_IN_CLAIMS, factsOf, textsIn, type ActionFacts } from '@capstan/action-facts';
import type { Explanation } from '@capstan/api';
import {
  Unknown,
  type CedarRequest,
  type Doubt,
  type Evaluation,
  type Policy,
  type PolicyEngine,
} from '@capstan/cedar-engine';
import { isIdentityClaim } from './principal.js';
import { strictestResult } from './readings.js';
import { objectionsOf, rulingOf, type Heard, type Ruling } from './ruling.js';

export type Step = Explanation['steps'][number];

/** The policies of one scope. Each sees the entities of its own scope and those above, never those below. */
export interface Layer {
  scope: Step['scope'];
  engine: PolicyEngine;
  observed: ReadonlySet<Policy>;
  /** Every policy in it is about a hazard, so a request without one can pass it by. */
  needsHazard?: boolean;
}

interface HearingOptions {
  observesWorkspace: boolean;
  /** The principal as the organisation's policies see it, where that differs. */
  forOrganisation?: CedarRequest['principal'] | undefined;
  doubt?: Doubt | undefined;
  /** Take nothing from the arguments, which are not known. */
  withoutFacts?: boolean | undefined;
}

interface Sitting {
  layer: Layer;
  evaluation: Evaluation;
  policies: readonly Policy[];
}

const UNREAD_COMMAND = new Unknown('the command is too long or too intricate to read');
const ALL_CLAIMS = '*';
const FACTS = '';
const needsByPolicy = new WeakMap<Policy, string[]>();
const needsByList = new WeakMap<readonly Policy[], string[]>();

/** What has to be worked out before a policy can be evaluated: `FACTS`, or the name of a claim. */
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
  needsByPolicy.set(policy, (needs = [...(readsFacts ? [FACTS] : []), ...claims]));
  return needs;
}

function needsOfAll(policies: readonly Policy[]): string[] {
  let needs = needsByList.get(policies);
  if (!needs) needsByList.set(policies, (needs = [...new Set(policies.flatMap(needsOf))]));
  return needs;
}

/** One request before every policy that can apply to it. */
export class Hearing {
  /** `context.claims`. External providers' answers are added here before the ruling. */
  readonly claims: Record<string, unknown> = {};
  /** The claims that some policy reads and that are not built in; `*` where one reads them all. */
  readonly externalClaims: string[] = [];
  private readonly sittings: Sitting[] = [];
  private facts: ActionFacts | undefined;
  private texts: string[] | undefined;
  private heard: Heard[] | undefined;

  constructor(
    readonly request: CedarRequest,
    layers: readonly Layer[],
    private readonly options: HearingOptions,
  ) {
    const { doubt, withoutFacts, forOrganisation } = options;
    const { id: action } = request.action;
    for (const layer of layers) {
      if (layer.needsHazard && (withoutFacts ?? this.actionFacts().hazards.length === 0)) continue;
      const principal = layer.scope === 'organisation' ? forOrganisation : undefined;
      const evaluation = layer.engine.begin(
        principal ? { ...request, principal } : request,
        doubt,
        this.sittings.at(-1)?.evaluation,
      );
      // A rule written about tools, with no action in its scope, must neither empty the catalog nor object to every span.
      const policies =
        action === 'admit' || action === 'review_span'
          ? evaluation.candidates.filter(({ actions }) => actions.includes(action))
          : evaluation.candidates;
      this.sittings.push({ layer, evaluation, policies });
      if (!withoutFacts) for (const need of needsOfAll(policies)) this.supply(need);
    }
  }

  get hazards(): string[] {
    return this.facts?.hazards ?? [];
  }

  /** The claims that were worked out, for the record. */
  recordedClaims(): Record<string, unknown> | undefined {
    return this.request.context.claims === undefined ? undefined : this.claims;
  }

  /** In a partial evaluation, what is unknown is taken to turn out for the request, or against it. */
  rule(assuming: 'best' | 'worst' = 'worst'): Ruling {
    this.heard ??= this.hear();
    const counted = this.options.doubt
      ? this.heard.filter(
          ({ policy, result }) => result !== 'unknown' || (policy.effect === 'permit') === (assuming === 'best'),
        )
      : this.heard;
    return rulingOf(counted, this.options.observesWorkspace);
  }

  objections(): ReturnType<typeof objectionsOf> {
    return objectionsOf((this.heard ??= this.hear()));
  }

  /** Every policy whose scope fits, and what it made of the request. */
  explain(): Step[] {
    return this.sittings.flatMap((sitting) =>
      sitting.policies.map((policy): Step => {
        const { result, missing, isObserved } = this.hearOne(sitting, policy) ?? {};
        const isExplained = result === undefined && sitting.policies.length <= 200;
        const error = typeof result === 'object' ? result.error : undefined;
        return {
          policyId: policy.id,
          scope: sitting.layer.scope,
          effect: policy.effect,
          result: typeof result === 'object' ? 'error' : missing === undefined ? (result ?? 'unmatched') : 'unknown',
          observed: isObserved ?? this.isObserved(sitting.layer, policy),
          detail: isExplained ? sitting.evaluation.unmetPartOf(policy) : (error ?? missing),
        };
      }),
    );
  }

  private hear(): Heard[] {
    const heard: Heard[] = [];
    for (const sitting of this.sittings) {
      for (const policy of sitting.policies) {
        const one = this.hearOne(sitting, policy);
        if (one) heard.push(one);
      }
    }
    return heard;
  }

  /** Undefined for a policy that does not match. */
  private hearOne({ layer, evaluation }: Sitting, policy: Policy): Heard | undefined {
    let result = evaluation.resultOf(policy);
    if (policy.operands.length > 0)
      result = strictestResult(policy, evaluation.environment.request, result, (reading) =>
        layer.engine.begin(reading, this.options.doubt).resultOf(policy),
      );
    if (result === 'unmatched') return undefined;
    const isObserved = this.isObserved(layer, policy);
    return typeof result === 'object' && 'missing' in result
      ? { policy, result: 'matched', missing: result.missing, isObserved }
      : { policy, result, isObserved };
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

  private supply(need: string): void {
    if (need === FACTS) return void this.actionFacts();
    const { context, resource } = this.request;
    const compute = BUILT_IN_CLAIMS.get(need);
    if (compute && !(need in this.claims))
      this.claims[need] = compute((this.texts ??= textsIn(argumentsIn(resource.id, context))));
    else if (!compute && !this.externalClaims.includes(need)) this.externalClaims.push(need);
    if (need === ALL_CLAIMS) for (const name of BUILT_IN_CLAIMS.keys()) this.supply(name);
    context.claims = this.claims;
  }
}

/** The context without who is asking, and without what was worked out from it. */
function argumentsIn(resourceId: string, context: Record<string, unknown>): unknown[] {
  const values: unknown[] = [resourceId];
  for (const name in context)
    if (name !== 'shell' && name !== 'hazards' && name !== 'claims' && !isIdentityClaim(name))
      values.push(context[name]);
  return values;
}
