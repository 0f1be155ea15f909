import { messageOf } from '@capstan/errors';
import type { Effect, Policy } from './policies.js';
import { toCedarCall, type AccessRequest } from './request.js';
import { withCedar, type Cedar } from './wasm.js';

export type Outcome = 'allow' | 'deny' | 'approval_required';

export interface Reason {
  policyId: string;
  message: string;
}

export interface Evaluation {
  outcome: Outcome;
  reasons: Reason[];
  warnings: Reason[];
}

interface Matches {
  matched: Policy[];
  errors: Reason[];
}

/** Which engine's policies each preparsed id holds, for each instance of the module. */
const preparsed = new WeakMap<Cedar, Map<string, PolicyEngine>>();

function combine({ matched, errors }: Matches): Evaluation {
  const reasonsOf = (effect: Effect): Reason[] =>
    matched.filter((policy) => policy.effect === effect).map(({ id, message }) => ({ policyId: id, message }));
  const warnings = reasonsOf('warn');

  // Cedar skips a policy that errors, which would let a broken forbid allow.
  const refusals = [...reasonsOf('forbid'), ...errors];
  if (refusals.length > 0) return { outcome: 'deny', reasons: refusals, warnings };

  const permits = reasonsOf('permit');
  if (permits.length === 0) {
    return {
      outcome: 'deny',
      reasons: [{ policyId: 'default-deny', message: 'No policy permits this action.' }],
      warnings,
    };
  }
  const holds = reasonsOf('approve');
  return holds.length > 0
    ? { outcome: 'approval_required', reasons: holds, warnings }
    : { outcome: 'allow', reasons: permits, warnings };
}

/** Decides requests against a fixed list of policies. */
export class PolicyEngine {
  private readonly attributes: Set<string>;

  constructor(
    /** Cedar cannot free a preparsed set, so an engine that replaces another must reuse its slot. */
    private readonly slot: string,
    private readonly policies: readonly Policy[],
  ) {
    this.attributes = new Set(policies.flatMap(({ attributes }) => attributes));
  }

  /** Never throws: whatever goes wrong is a denial with its reason. */
  evaluate(request: AccessRequest): Evaluation {
    try {
      return combine(withCedar((cedar) => this.match(cedar, request)));
    } catch (error) {
      return combine({ matched: [], errors: [{ policyId: 'evaluation-error', message: messageOf(error) }] });
    }
  }

  // Cedar names matching permits only when no forbid matches, and ours may merely warn, so each side is its own set.
  private match(cedar: Cedar, request: AccessRequest): Matches {
    this.prepare(cedar);
    const call = toCedarCall(request, (name) => this.attributes.has(name) || this.attributes.has('*'));
    const positions: number[] = [];
    const errors: Reason[] = [];
    for (const side of ['forbids', 'permits']) {
      const answer = cedar.statefulIsAuthorized({ ...call, preparsedPolicySetId: `${this.slot}/${side}` });
      if (answer.type === 'failure') {
        return { matched: [], errors: answer.errors.map(({ message }) => ({ policyId: 'evaluation-error', message })) };
      }
      const { diagnostics } = answer.response;
      positions.push(...diagnostics.reason.map(Number));
      for (const { policyId, error } of diagnostics.errors) {
        const message = `The policy could not be evaluated: ${error.message}`;
        errors.push({ policyId: this.policies[Number(policyId)]?.id ?? policyId, message });
      }
    }
    return { matched: positions.sort((a, b) => a - b).flatMap((position) => this.policies[position] ?? []), errors };
  }

  private prepare(cedar: Cedar): void {
    const slots = preparsed.get(cedar) ?? new Map<string, PolicyEngine>();
    if (slots.get(this.slot) === this) return;
    const sides: Record<'forbids' | 'permits', Record<string, string>> = { forbids: {}, permits: {} };
    this.policies.forEach(
      ({ effect, text }, position) => (sides[effect === 'permit' ? 'permits' : 'forbids'][position] = text),
    );
    for (const [side, staticPolicies] of Object.entries(sides)) {
      const answer = cedar.preparsePolicySet(`${this.slot}/${side}`, { staticPolicies });
      if (answer.type === 'failure') throw new Error(answer.errors.map(({ message }) => message).join('; '));
    }
    preparsed.set(cedar, slots.set(this.slot, this));
  }
}
