import type { Allowance, Guards, Reason } from '@capstan/api';
import type { AccessRequest } from '@capstan/policy-evaluator';
import { wildcardMatcher } from '@capstan/text';
import { exactRequestOf, fingerprintOf } from '../fingerprint.js';
import type { Counters } from '../../counters.js';
import { priceOf } from '../../prices.js';
import type { Lockouts } from './lockouts.js';

type Counted = Guards['rateLimits'][number] | Guards['budgets'][number];

/** An action to count against limits, with its cost. An omitted action or resource matches every limit. */
export interface Use {
  principal: string;
  action?: string | undefined;
  resource?: string | undefined;
  cost?: unknown;
  tokens?: unknown;
}

export const CALL_MODEL = 'call_model';
const ACTOR = 'Service:policy';
// Redis counts whole numbers, so amounts are kept in millionths.
const SCALE = 1e6;
const MAX_AMOUNT = 2e9;

const fits = (patterns: string[] | undefined, text: string | undefined): boolean =>
  !patterns || text === undefined || patterns.some((pattern) => wildcardMatcher(pattern)(text));
const applies = ({ principals, actions, resources }: Counted, use: Use): boolean =>
  fits(principals, use.principal) && fits(actions, use.action) && fits(resources, use.resource);
const keyOf = (kind: string, workspace: string, { id, per, seconds }: Counted, { principal }: Use): string =>
  `${kind}:${fingerprintOf([workspace, id, seconds, per === 'principal' && principal])}`;

const FREE_OPERATIONS = new Set<unknown>(['list_models', 'count_tokens']);

/** Whether it is a call through a model proxy that uses tokens. Other callers report their own costs. */
const isPricedByList = ({ action, resource, context }: AccessRequest): boolean =>
  action === CALL_MODEL && resource.attributes?.proxy !== undefined && !FREE_OPERATIONS.has(context?.operation);

/** The reason to refuse a model call that a cost budget would have to count as free. */
export function missingPriceOf(use: Use, model: string, { budgets, prices }: Guards): Reason | undefined {
  const budget = budgets.find((each) => each.unit === 'cost' && applies(each, use));
  if (!budget || priceOf(prices, model)) return undefined;
  return {
    policyId: 'guard.price',
    message: `The budget "${budget.id}" counts cost, and this model has no price. An admin can add one to the guards' prices.`,
  };
}

/**
 * Applies the guards: lockouts and decoys before the policies; the loop breaker, rate limits and budgets after them.
 */
export class GuardChecks {
  constructor(
    private readonly lockouts: Lockouts,
    private readonly counters: Counters,
  ) {}

  lockoutOf(workspace: string, principal: string): Reason | undefined {
    const lockout = this.lockouts.find(workspace, principal);
    if (!lockout) return undefined;
    const message = `${lockout.principal === null ? 'The workspace' : 'The principal'} is locked out${lockout.expiresAt ? ` until ${lockout.expiresAt.toISOString()}` : ''}.`;
    // Saying that a tool was a decoy would teach the caller which ones to avoid.
    return lockout.cause === 'decoy'
      ? { policyId: 'guard.lockout', message }
      : { policyId: `guard.${lockout.cause}`, message: `${message} ${lockout.reason}` };
  }

  /**
   * For a locked-out principal or a call to a decoy, a function that gives the reason to deny; for a decoy it also
   * starts the lockout. Otherwise undefined, so that the usual request awaits nothing.
   */
  denialOf(
    workspace: string,
    { principal, action, resource }: AccessRequest,
    { decoys }: Guards,
  ): (() => Promise<Reason>) | undefined {
    const locked = this.lockoutOf(workspace, principal.id);
    if (locked) return () => Promise.resolve(locked);
    if (action !== 'call_tool' || !decoys.includes(resource.id)) return undefined;
    const terms = {
      principal: principal.id,
      cause: 'decoy',
      reason: `It called the decoy ${resource.id}.`,
      expiresAt: null,
      counter: null,
    };
    return () =>
      this.lockouts
        .start(workspace, ACTOR, terms)
        .then(() => ({ policyId: 'guard.lockout', message: 'The principal is locked out.' }));
  }

  /** Whether any guard is configured that counts allowed requests. */
  counts({ loopBreaker, rateLimits, budgets }: Guards): boolean {
    return loopBreaker !== undefined || rateLimits.length + budgets.length > 0;
  }

  /** The rate limits and budgets that apply to a principal, with what it has used of each. */
  allowancesOf(workspace: string, principal: string, { rateLimits, budgets }: Guards): Promise<Allowance[]> {
    const all = [
      ...rateLimits.map((rate) => ({ ...rate, unit: 'requests' as const, kind: 'rate', scale: 1 })),
      ...budgets.map((budget) => ({ ...budget, kind: 'budget', scale: SCALE })),
    ];
    return Promise.all(
      all
        .filter((each) => applies(each, { principal }))
        .map(async (counted) => {
          const { id, unit, limit, seconds, actions, resources, kind, scale } = counted;
          const used = (await this.counters.read(keyOf(kind, workspace, counted, { principal }))) / scale;
          return { id, unit, limit, seconds, used, actions, resources };
        }),
    );
  }

  /** Charges budgets. Going over one locks out its principal, or the workspace. */
  async charge(workspace: string, use: Use, { budgets }: Guards): Promise<Reason | undefined> {
    let refusal: Reason | undefined;
    for (const budget of budgets.filter((each) => applies(each, use))) {
      const { id, unit, limit, seconds, lockoutSeconds, per } = budget;
      const given = Number(use[unit]);
      // A negative amount would be a refund that the caller grants itself.
      const amount = given > 0 ? Math.round(Math.min(given, MAX_AMOUNT) * SCALE) : 0;
      const counter = keyOf('budget', workspace, budget, use);
      const { total, remainingMs } = await this.counters.add(counter, amount, seconds);
      if (total <= Math.round(limit * SCALE)) continue;
      const reason = `The budget "${id}" of ${limit} (${unit}) is spent.`;
      const expiresAt = new Date(Date.now() + (lockoutSeconds === undefined ? remainingMs : lockoutSeconds * 1000));
      await this.lockouts.start(workspace, ACTOR, {
        principal: per === 'principal' ? use.principal : null,
        cause: 'budget',
        reason,
        expiresAt,
        counter,
      });
      // The lockout is the penalty. After it, the budget starts afresh.
      if (lockoutSeconds !== undefined) await this.counters.reset(counter);
      refusal ??= { policyId: 'guard.budget', message: reason };
    }
    return refusal;
  }

  /**
   * Counts a request that would be allowed against the loop breaker, rate limits and budgets. Returns the reason to
   * deny it if it exceeds one.
   */
  async count(workspace: string, request: AccessRequest, guards: Guards): Promise<Reason | undefined> {
    const { principal, action, resource, context } = request;
    const use = {
      principal: principal.id,
      action,
      resource: resource.id,
      cost: context?.cost,
      tokens: context?.tokens,
    };
    const { loopBreaker } = guards;
    const missingPrice = isPricedByList(request) ? missingPriceOf(use, resource.id, guards) : undefined;
    if (missingPrice) return missingPrice;
    // A decision does not see the prompt, so every call to one model looks the same.
    if (loopBreaker && action !== CALL_MODEL) {
      const { total } = await this.counters.add(
        `loop:${fingerprintOf([workspace, exactRequestOf(request)])}`,
        1,
        loopBreaker.seconds,
      );
      if (total > loopBreaker.repeats)
        return {
          policyId: 'guard.loop',
          message: `The same request came more than ${loopBreaker.repeats} times in ${loopBreaker.seconds} s. Try something else.`,
        };
    }
    for (const rate of guards.rateLimits.filter((each) => applies(each, use))) {
      const { total, remainingMs } = await this.counters.add(keyOf('rate', workspace, rate, use), 1, rate.seconds);
      if (total > rate.limit)
        return {
          policyId: 'guard.rate-limit',
          message: `The limit "${rate.id}" is ${rate.limit} in ${rate.seconds} s. Try again in ${Math.ceil(remainingMs / 1000)} s.`,
        };
    }
    return this.charge(workspace, use, guards);
  }
}
