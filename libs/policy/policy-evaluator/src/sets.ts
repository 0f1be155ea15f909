import { Label, type PolicySetInput } from '@capstan/api';
import { parsePolicySet, type ParsedPolicySet, type Policy } from '@capstan/cedar-engine';
import { typeOfAttribute } from './attributes.js';
import { readsFlow } from './flow-policies.js';
import { redactionsOf } from './session-policies.js';

export type SetDefinition = PolicySetInput & { name: string };

const UNIT_SECONDS: Partial<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400 };
const ALWAYS_PRESENT =
  /^(?:resource\.(?:name|operation|feature|uri)|context\.(?:hazards|shell(?:\.(?:commands|subcommands|flags|hosts|reads|writes|deletes|elevated))?|session(?:\.(?:labels|calls|subagents|messages))?|claims(?:\..*)?))$/;
const PRESENT_ON_ADMISSION = /^(?:resource\.(?:kind|namespace|version|digest|source)|context\.scan(?:\..*)?)$/;

function secondsIn(duration: string | undefined): number {
  const [, amount, unit = ''] = /^([1-9]\d{0,3})([smhd])$/.exec(duration ?? '') ?? [];
  return Number(amount) * (UNIT_SECONDS[unit] ?? NaN);
}

/** What `@obligation`, `@assignee` and `@deadline` attach to a permit. */
export function obligationTermsOf({ annotations: { obligation = '', assignee = 'principal', deadline } }: Policy): {
  duty: string;
  assignee: string;
  seconds: number;
} {
  return { duty: obligation, assignee, seconds: secondsIn(deadline) };
}

function checkObligation(policy: Policy): string | undefined {
  const { obligation, assignee, deadline } = policy.annotations;
  if (obligation === undefined)
    return (assignee ?? deadline) === undefined ? undefined : '@assignee and @deadline need @obligation';
  if (policy.effect !== 'permit' || policy.actions.includes('admit'))
    return '@obligation goes on a permit, and not on one for admission';
  if (obligation === '' || assignee === '') return '@obligation and @assignee take a text';
  return Number.isNaN(secondsIn(deadline)) ? '@obligation needs a @deadline such as "24h"' : undefined;
}

/** Reads a policy's `@approvers("2")` and `@expires("30m")`. An invalid value gives NaN. */
export function approvalTermsOf({ annotations: { approvers, expires } }: Policy): {
  approvers: number;
  seconds: number | undefined;
} {
  return {
    approvers: approvers === undefined ? 1 : /^[1-9]\d?$/.test(approvers) ? Number(approvers) : NaN,
    seconds: expires === undefined ? undefined : secondsIn(expires),
  };
}

function checkAnnotations(policy: Policy): string | undefined {
  if (policy.effect === 'mark' && !Label.safeParse(policy.annotations.label).success)
    return '@decision("mark") needs a @label of up to 100 characters, such as "private"';
  const { recall } = policy.annotations;
  if (recall !== undefined && (recall !== '' || policy.effect !== 'forbid' || !policy.actions.includes('admit')))
    return '@recall takes no value, and goes on a forbid of Action::"admit" that has no @decision';
  if (policy.effect === 'redact' && !redactionsOf(policy))
    return '@redact takes "secrets", "personalData", or both with a comma between';
  const { approvers, seconds } = approvalTermsOf(policy);
  if (Number.isNaN(approvers)) return '@approvers takes a number from "1" to "99"';
  if (Number.isNaN(seconds)) return '@expires takes a duration such as "30m"';
  return policy.effect !== 'approve' && (policy.annotations.approvers ?? seconds) !== undefined
    ? '@approvers and @expires need @decision("approve")'
    : checkObligation(policy);
}

/** Parses a set by Cedar's rules and Capstan's. With `warns`, it also looks for what is legal but probably a slip. */
export function checkSet(
  set: Pick<SetDefinition, 'name' | 'text' | 'entities' | 'schema'>,
  { warns = true } = {},
): ParsedPolicySet {
  const isAlwaysPresent = (path: string, policy: Policy): boolean =>
    ALWAYS_PRESENT.test(path) ||
    (/^context\.flow\b/.test(path) && readsFlow(policy)) ||
    (policy.actions.includes('admit') && PRESENT_ON_ADMISSION.test(path));
  return parsePolicySet(set, set.name, {
    checkAnnotations,
    ...(warns && { isAlwaysPresent, typeOf: typeOfAttribute }),
  });
}
