import type { PolicyJson } from '@cedar-policy/cedar-wasm/nodejs';
import { compile, shortCircuit } from './compile.js';
import type { Environment } from './environment.js';
import { childrenOf, partsOf, pathOf, requirementsOf, type Expression } from './expression.js';
import { operandsOf, type Operand } from './operands.js';
import { EntityRef, fromJson } from './values.js';

/** What a matching policy does: all but `permit` and `forbid` are forbids annotated with `@decision`. */
export type PolicyEffect = 'permit' | 'forbid' | (typeof DECISIONS)[number];
export const DECISIONS = ['warn', 'approve', 'mark', 'redact'] as const;

/** A policy compiled from its text alone, so that it can be cached whichever set it is in. */
export interface CompiledPolicy {
  text: string;
  json: PolicyJson;
  annotations: Partial<Record<string, string>>;
  /** The ids of the actions that it mentions, in its scope or its conditions. */
  actions: string[];
  entities: EntityRef[];
  /** Each longest path that it reads from a variable, such as `context.claims.secrets`. */
  paths: string[];
  /** Every attribute name that it reads, at any depth. */
  attributes: Set<string>;
  operands: Operand[];
  matches: (environment: Environment) => boolean;
}

export interface Policy extends CompiledPolicy {
  id: string;
  effect: PolicyEffect;
  message: string;
  /** Where its text starts in that of its set. */
  offset: number;
}

export function compilePolicy(text: string, json: PolicyJson): CompiledPolicy {
  const requirements = requirementsOf(json);
  const [entities, paths, attributes] = [new Array<EntityRef>(), new Set<string>(), new Set<string>()];
  function visit(expression: Expression): void {
    const [operator, operands] = partsOf(expression);
    const tested = operator === 'has' ? [operands.attr].flat() : [];
    const path = pathOf(operator === 'has' ? operands.left : expression);
    for (const name of [...(path?.slice(1) ?? []), ...tested, ...(operator === '.' ? [String(operands.attr)] : [])])
      attributes.add(name);
    if (path) paths.add([...path, ...tested].join('.'));
    else childrenOf(expression).forEach(visit);
    const value = operator === 'Value' ? fromJson(operands, undefined, { isTrusted: true }) : undefined;
    if (value instanceof EntityRef) entities.push(value);
  }
  requirements.forEach(visit);

  // An annotation without a value arrives as null.
  const given: Record<string, string | null> = json.annotations ?? {};
  return {
    text,
    json,
    annotations: Object.fromEntries(Object.entries(given).map(([name, value]) => [name, value ?? ''])),
    actions: [...new Set(entities.filter(({ type }) => /(?:^|::)Action$/.test(type)).map(({ id }) => id))],
    entities,
    paths: [...paths],
    attributes,
    operands: operandsOf(requirements),
    matches: shortCircuit(requirements.map(compile), false),
  };
}
