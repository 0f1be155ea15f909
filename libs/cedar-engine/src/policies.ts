import { messageOf } from '@capstan/errors';
import { LineIndex, type Position } from '@capstan/text';
import type { DetailedError, PolicyJson } from '@cedar-policy/cedar-wasm/nodejs';
import { withCedar } from './wasm.js';

/** What a matching policy does: `warn` and `approve` are forbids annotated with `@decision`. */
export type Effect = 'permit' | 'forbid' | 'warn' | 'approve';

export interface Policy {
  id: string;
  effect: Effect;
  message: string;
  /** The actions that it mentions, in its scope or its conditions. */
  actions: string[];
  /** The attribute names that it reads, at any depth; `*` if it uses the context as a whole. */
  attributes: string[];
  text: string;
}

export interface PolicyProblem extends Position {
  severity: 'error' | 'warning';
  message: string;
}

export interface ParsedPolicies {
  /** Empty if any problem is an error. */
  policies: Policy[];
  problems: PolicyProblem[];
}

const DEFAULT_MESSAGES: Record<Effect, string> = {
  permit: 'Permitted by',
  forbid: 'Forbidden by',
  warn: 'Flagged by',
  approve: 'Approval is required by',
};

function referencesOf(json: PolicyJson): Pick<Policy, 'actions' | 'attributes'> {
  const [actions, attributes] = [new Set<string>(), new Set<string>()];
  function visit(node: unknown): void {
    if (typeof node !== 'object' || node === null) return;
    const { type, id, attr, left, Var } = node as {
      type?: unknown;
      id?: unknown;
      attr?: string | string[];
      left?: { Var?: string };
      Var?: unknown;
    };
    if (type === 'Action' && typeof id === 'string') actions.add(id);
    if (Var === 'context') attributes.add('*');
    const isAccess = left !== undefined && (typeof attr === 'string' || Array.isArray(attr));
    if (isAccess) for (const name of [attr].flat()) attributes.add(name);
    if (!isAccess || left.Var === undefined) Object.values(node).forEach(visit);
  }
  visit([json.action, json.conditions]);
  return { actions: [...actions], attributes: [...attributes] };
}

function syntaxProblems(source: string, errors: DetailedError[]): PolicyProblem[] {
  const bytes = Buffer.from(source);
  const lines = new LineIndex(source);
  return errors
    .flatMap((error) => [error, ...(error.related ?? [])])
    .map(({ message, help, sourceLocations: [location] = [] }) => ({
      severity: 'error',
      // Cedar counts UTF-8 bytes.
      ...lines.positionOf(bytes.subarray(0, location?.start ?? 0).toString().length),
      message: [message.replace(/^failed to parse policies from string: /, ''), location?.label, help]
        .filter(Boolean)
        .join('; '),
    }));
}

/** Cedar returns policies sorted by their generated ids as text (policy10 before policy2); this restores their order. */
function inSourceOrder(texts: string[]): string[] {
  const positions = texts.map((_, position) => String(position)).sort();
  const ordered: string[] = [];
  texts.forEach((text, rank) => (ordered[Number(positions[rank])] = text));
  return ordered;
}

function toPolicy(
  text: string,
  json: PolicyJson,
  fallbackId: string,
  report: (problem: Omit<PolicyProblem, keyof Position>) => void,
): Policy {
  // An annotation without a value arrives as null.
  const annotations: Partial<Record<string, string | null>> = json.annotations ?? {};
  const id = annotations.id?.length ? annotations.id : fallbackId;

  const { decision } = annotations;

  let effect: Effect = json.effect;
  if (effect === 'forbid' && (decision === 'warn' || decision === 'approve')) effect = decision;
  else if (decision !== undefined)
    report({ severity: 'error', message: '@decision belongs on a forbid, as "warn" or "approve"' });
  return {
    id,
    effect,
    ...referencesOf(json),
    text,
    message: annotations.reason ?? `${DEFAULT_MESSAGES[effect]} policy ${id}.`,
  };
}

function parse(source: string, setName: string): ParsedPolicies {
  const parts = withCedar((cedar) => cedar.policySetTextToParts(source));
  if (parts.type === 'failure') return { policies: [], problems: syntaxProblems(source, parts.errors) };

  const lines = new LineIndex(source);
  const problems: PolicyProblem[] = parts.policy_templates.map((text) => ({
    severity: 'error',
    ...lines.positionOf(Math.max(source.indexOf(text), 0)),
    message: 'templates (?principal, ?resource) are not supported',
  }));
  const policies = new Map<string, Policy>();
  let searchFrom = 0;
  inSourceOrder(parts.policies).forEach((text, number) => {
    const offset = Math.max(source.indexOf(text, searchFrom), searchFrom);
    searchFrom = offset + text.length;
    const report = (problem: Omit<PolicyProblem, keyof Position>): void => {
      problems.push({ ...problem, ...lines.positionOf(offset) });
    };
    const converted = withCedar((cedar) => cedar.policyToJson(text));
    if (converted.type === 'failure') {
      for (const { message } of converted.errors) report({ severity: 'error', message });
      return;
    }
    const policy = toPolicy(text, converted.json, `${setName}.policy${number}`, report);
    if (policies.has(policy.id)) report({ severity: 'error', message: `the id "${policy.id}" is used twice` });
    policies.set(policy.id, policy);
  });
  return { policies: problems.some(({ severity }) => severity === 'error') ? [] : [...policies.values()], problems };
}

/** Parses Cedar text. A policy without `@id` is named `<set>.policy<n>`, counted from 0. */
export function parsePolicies(source: string, setName: string): ParsedPolicies {
  try {
    return parse(source.toWellFormed(), setName);
  } catch (error) {
    const message = `Cedar cannot read this text; an expression may be too long or too deeply nested (${messageOf(error)})`;
    return { policies: [], problems: [{ severity: 'error', line: 1, column: 1, message }] };
  }
}
