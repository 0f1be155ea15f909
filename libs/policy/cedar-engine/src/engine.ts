import { messageOf } from '@capstan/errors';
import { compile } from './compile.js';
import { Environment, StaticEntities } from './environment.js';
import { requirementsOf } from './expression.js';
import { render } from './format.js';
import { PolicyIndex } from './policy-index.js';
import type { PolicySetContents } from './policy-set.js';
import type { Policy } from './policy.js';
import { matchesInCedar } from './reference.js';
import type { CedarRequest } from './request.js';
import { MissingFactError, UNCOVERED, UNKNOWN } from './signals.js';
import type { Unknowns } from './values.js';

/**
 * The result of evaluating one policy. `unknown` comes only from a partial evaluation; `missing` says why a fact that
 * the policy needs is unavailable.
 */
export type Result = 'matched' | 'unmatched' | 'unknown' | { error: string } | { missing: string };

function resultOf(policy: Policy, environment: Environment): Result {
  try {
    try {
      return policy.matches(environment) ? 'matched' : 'unmatched';
    } catch (signal) {
      if (signal !== UNCOVERED) throw signal;
      return matchesInCedar(policy, environment) ? 'matched' : 'unmatched';
    }
  } catch (signal) {
    if (signal instanceof MissingFactError) return { missing: signal.message };
    return signal === UNKNOWN ? 'unknown' : { error: messageOf(signal) };
  }
}

/** One request's evaluation by one engine. Facts may be added to its context until the first result is asked for. */
export class Evaluation {
  readonly candidates: readonly Policy[];

  constructor(
    readonly environment: Environment,
    index: PolicyIndex,
  ) {
    this.candidates = index.candidatesFor(environment);
  }

  /** Evaluates one policy. Never throws: an error is returned as the result. */
  resultOf(policy: Policy): Result {
    return resultOf(policy, this.environment);
  }

  /** The first part of a policy that does not hold, as Cedar text; undefined where that cannot be told. */
  unmetPartOf({ json }: Policy): string | undefined {
    try {
      const unmet = requirementsOf(json).find((requirement) => compile(requirement)(this.environment) === false);
      return unmet && render(unmet);
    } catch {
      return undefined;
    }
  }
}

const NO_STATICS = new StaticEntities([], undefined);

/** Evaluates requests against a fixed list of policies, with their static entities and schema. */
export class PolicyEngine {
  private readonly index: PolicyIndex;
  private readonly statics: StaticEntities;

  constructor({ policies, entities, shapes }: PolicySetContents) {
    this.index = new PolicyIndex(policies);
    this.statics = entities.length > 0 || shapes ? new StaticEntities(entities, shapes) : NO_STATICS;
  }

  /**
   * Starts evaluating a request. Reuses the environment of `already` if it has the same request and static entities.
   */
  begin(request: CedarRequest, unknowns?: Unknowns, already?: Evaluation): Evaluation {
    const known = already?.environment;
    const isSame = known?.request === request && known.statics === this.statics;
    return new Evaluation(isSame ? known : new Environment(request, this.statics, unknowns), this.index);
  }
}
