import { messageOf } from '@capstan/errors';
import { LineIndex } from '@capstan/text';
import type { EntityJson } from '@cedar-policy/cedar-wasm/nodejs';
import { LRUCache } from 'lru-cache';
import { constantComparisons, type AttributeType } from './constant-comparisons.js';
import { unguardedPaths } from './optional-attributes.js';
import { compilePolicy, DECISIONS, type CompiledPolicy, type Policy, type PolicyEffect } from './policy.js';
import { problemsOf, type PolicyProblem } from './problems.js';
import { readSchema, schemaInput, type SchemaShapes } from './schema.js';
import { withCedar } from './wasm.js';

export type { PolicyProblem };

export interface PolicySetSource {
  text: string;
  /** In Cedar's JSON form. */
  entities?: unknown[] | undefined;
  /** In Cedar's schema syntax, or its JSON one. */
  schema?: string | undefined;
}

export interface PolicySetContents {
  policies: Policy[];
  entities: EntityJson[];
  shapes?: SchemaShapes | undefined;
}

export interface ParsedPolicySet extends PolicySetContents {
  /** If any of these is an error, `policies` is empty. */
  problems: PolicyProblem[];
}

export interface ParseOptions {
  /** Whether a path such as `resource.name` is always there. Without this, nothing is warned of. */
  isAlwaysPresent?: (path: string, policy: Policy) => boolean;
  /** The type of the attribute at a path, where it is known. Without this, no comparison is warned of. */
  typeOf?: (path: string, policy: Policy) => AttributeType | undefined;
  /** What is wrong with a policy's annotations, if anything. */
  checkAnnotations?: (policy: Policy) => string | undefined;
}

const DEFAULT_MESSAGES: Record<PolicyEffect, string> = {
  permit: 'Permitted by',
  forbid: 'Forbidden by',
  warn: 'Flagged by',
  approve: 'Approval is required by',
  mark: 'Marked by',
  redact: 'Masked by',
};

// A push mostly repeats the policies before it, and Cedar takes far longer to parse one than to look it up.
const compiledByText = new LRUCache<string, CompiledPolicy>({ max: 30_000 });

/** Cedar returns policies sorted by their generated ids as text (policy10 before policy2); this restores their order. */
function inSourceOrder(texts: string[]): string[] {
  const positions = texts.map((_, position) => String(position)).sort();
  const ordered: string[] = [];
  texts.forEach((text, rank) => (ordered[Number(positions[rank])] = text));
  return ordered;
}

function compiledOf(text: string): CompiledPolicy {
  const known = compiledByText.get(text);
  if (known) return known;
  const converted = withCedar((cedar) => cedar.policyToJson(text));
  if (converted.type === 'failure') throw new Error(converted.errors.map(({ message }) => message).join('; '));
  const compiled = compilePolicy(text, converted.json);
  compiledByText.set(text, compiled);
  return compiled;
}

function named(compiled: CompiledPolicy, fallbackId: string, offset: number): Policy {
  const { id: given, decision, reason } = compiled.annotations;
  const id = given?.length ? given : fallbackId;
  const effect =
    compiled.json.effect === 'forbid' ? (DECISIONS.find((each) => each === decision) ?? 'forbid') : 'permit';
  return {
    ...compiled,
    id,
    effect,
    offset,
    message: reason?.length ? reason : `${DEFAULT_MESSAGES[effect]} policy ${id}.`,
  };
}

function readPolicies(
  source: string,
  setName: string,
  { isAlwaysPresent, typeOf, checkAnnotations }: ParseOptions,
): { policies: Policy[]; problems: PolicyProblem[] } {
  const parts = withCedar((cedar) => cedar.policySetTextToParts(source));
  if (parts.type === 'failure') return { policies: [], problems: problemsOf(source, parts.errors) };

  const lines = new LineIndex(source);
  const problems: PolicyProblem[] = [];
  const report = (severity: PolicyProblem['severity'], offset: number, message: string): number =>
    problems.push({ severity, ...lines.positionOf(offset), message });
  for (const text of parts.policy_templates)
    report('error', Math.max(source.indexOf(text), 0), 'templates (?principal, ?resource) are not supported');

  const ids = new Set<string>();
  let searchFrom = 0;
  const policies = inSourceOrder(parts.policies).map((text, number): Policy => {
    const offset = Math.max(source.indexOf(text, searchFrom), searchFrom);
    searchFrom = offset + text.length;
    const policy = named(compiledOf(text), `${setName}.policy${number}`, offset);
    const { id, annotations, effect, json } = policy;
    if (ids.size === ids.add(id).size) report('error', offset, `the id "${id}" is used twice`);
    if (annotations.decision !== undefined && annotations.decision !== effect.replace(/permit|forbid/, '?'))
      report('error', offset, '@decision belongs on a forbid, as "warn", "approve", "mark" or "redact"');
    const complaint = checkAnnotations?.(policy);
    if (complaint !== undefined) report('error', offset, complaint);
    for (const path of isAlwaysPresent && problems.length < 200
      ? unguardedPaths(json).filter((each) => !isAlwaysPresent(each, policy))
      : []) {
      const [, owner = '', name = ''] = /^(.*)\.([^.]*)$/.exec(path) ?? [];
      report(
        'warning',
        offset + Math.max(text.indexOf(path), 0),
        `${path} may be absent, and reading it then denies the request; test \`${owner} has ${name}\` first`,
      );
    }
    if (typeOf && problems.length < 200)
      for (const { near, message } of constantComparisons(json, (path) => typeOf(path, policy)))
        report('warning', offset + Math.max(text.lastIndexOf(near || text), 0), message);
    return policy;
  });
  return { policies, problems };
}

function validate(source: string, policies: Policy[], schema: string): PolicyProblem[] {
  const staticPolicies = Object.fromEntries(policies.map(({ text }, position) => [position, text]));
  const answer = withCedar((cedar) => cedar.validate({ schema: schemaInput(schema), policies: { staticPolicies } }));
  if (answer.type === 'failure') return problemsOf(source, answer.errors);
  return (['error', 'warning'] as const).flatMap((severity) =>
    (severity === 'error' ? answer.validationErrors : answer.validationWarnings)
      .slice(0, 100)
      .flatMap(({ policyId, error }) => {
        const policy = policies[Number(policyId)];
        const renamed = {
          ...error,
          message: error.message.replace(`policy \`${policyId}\``, () => `policy \`${policy?.id ?? ''}\``),
        };
        return problemsOf(source, [renamed], severity, policy?.offset);
      }),
  );
}

function parse(
  { text, entities: given = [], schema }: PolicySetSource,
  setName: string,
  options: ParseOptions,
): ParsedPolicySet {
  const { shapes, errors = [] } = schema === undefined ? {} : readSchema(schema);
  const problems: PolicyProblem[] = problemsOf(schema ?? '', errors).map((problem) => ({ ...problem, in: 'schema' }));
  const usableSchema = shapes && schema;

  const entities = given.map((entity) => ({ attrs: {}, parents: [], ...(entity as object) }) as unknown as EntityJson);
  const checked =
    entities.length > 0
      ? withCedar((cedar) => cedar.checkParseEntities({ entities, schema: usableSchema && schemaInput(usableSchema) }))
      : undefined;
  if (checked?.type === 'failure')
    problems.push(...problemsOf('', checked.errors).map((problem) => ({ ...problem, in: 'entities' as const })));

  const declared = new Set(entities.flatMap(({ attrs }) => Object.keys(attrs)));
  const isDeclared = (path: string): boolean => !path.startsWith('context') && declared.has(path.replace(/.*\./, ''));
  // A schema says for itself what is optional, and of which type.
  const { isAlwaysPresent, typeOf } = schema === undefined ? options : {};
  const read = readPolicies(text, setName, {
    ...options,
    isAlwaysPresent: isAlwaysPresent && ((path, policy) => isDeclared(path) || isAlwaysPresent(path, policy)),
    typeOf: typeOf && ((path, policy) => (isDeclared(path) ? undefined : typeOf(path, policy))),
  });
  problems.push(...read.problems, ...(usableSchema ? validate(text, read.policies, usableSchema) : []));
  if (problems.some(({ severity }) => severity === 'error')) return { policies: [], entities: [], problems };
  return { policies: read.policies, entities, shapes, problems };
}

/** Parses and checks a set. A policy without `@id` is named `<set>.policy<n>`, counted from 0. */
export function parsePolicySet(source: PolicySetSource, setName: string, options: ParseOptions = {}): ParsedPolicySet {
  try {
    return parse({ ...source, text: source.text.toWellFormed() }, setName, options);
  } catch (error) {
    const message = `Cedar cannot read this; an expression may be too long or too deeply nested, or JSON malformed (${messageOf(error)})`;
    return { policies: [], entities: [], problems: [{ severity: 'error', line: 1, column: 1, message }] };
  }
}
