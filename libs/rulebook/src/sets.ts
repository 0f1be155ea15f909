import type { PolicySetInput } from '@capstan/api';
import { parsePolicySet, type ParsedPolicySet, type Policy } from '@capstan/cedar-engine';

export type SetDefinition = PolicySetInput & { name: string };

const UNIT_SECONDS: Partial<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400 };
const ALWAYS_PRESENT =
  /^(?:resource\.(?:name|operation|feature|uri)|context\.(?:hazards|shell(?:\.(?:commands|subcommands|flags|hosts|reads|writes|deletes|elevated))?|claims(?:\..*)?))$/;
const PRESENT_ON_ADMISSION = /^(?:resource\.(?:kind|namespace|version|digest|source)|context\.scan(?:\..*)?)$/;

/** What `@approvers("2")` and `@expires("30m")` ask for. NaN stands for a value that is neither. */
export function holdTermsOf({ annotations: { approvers, expires } }: Policy): {
  approvers: number;
  seconds: number | undefined;
} {
  const [, amount, unit = ''] = /^([1-9]\d{0,3})([smhd])$/.exec(expires ?? '') ?? [];
  return {
    approvers: approvers === undefined ? 1 : /^[1-9]\d?$/.test(approvers) ? Number(approvers) : NaN,
    seconds: expires === undefined ? undefined : Number(amount) * (UNIT_SECONDS[unit] ?? NaN),
  };
}

function checkAnnotations(policy: Policy): string | undefined {
  const { approvers, seconds } = holdTermsOf(policy);
  if (Number.isNaN(approvers)) return '@approvers takes a number from "1" to "99"';
  if (Number.isNaN(seconds)) return '@expires takes a duration such as "30m"';
  return policy.effect !== 'approve' && (policy.annotations.approvers ?? seconds) !== undefined
    ? '@approvers and @expires need @decision("approve")'
    : undefined;
}

/** Parses a set by Cedar's rules and Capstan's. With `warns`, it also looks for what is legal but probably a slip. */
export function checkSet(
  set: Pick<SetDefinition, 'name' | 'text' | 'entities' | 'schema'>,
  { warns = true } = {},
): ParsedPolicySet {
  const isAlwaysPresent = (path: string, { actions }: Policy): boolean =>
    ALWAYS_PRESENT.test(path) || (actions.includes('admit') && PRESENT_ON_ADMISSION.test(path));
  return parsePolicySet(set, set.name, { checkAnnotations, isAlwaysPresent: warns ? isAlwaysPresent : undefined });
}
