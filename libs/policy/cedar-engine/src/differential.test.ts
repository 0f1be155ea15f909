// The compiler against cedar-wasm, which here gets the whole set and all the data, untouched by our code.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parsePolicySet, PolicyEngine } from './index.js';
import { withCedar } from './wasm.js';

const uid = (type: string, id: string) => ({ type, id });
const ref = (type: string, id: string) => ({ __entity: uid(type, id) });
const ENTITIES = [
  { uid: uid('G', 'a'), attrs: { n: 1, owner: ref('U', 'b') }, parents: [uid('G', 'b')] },
  {
    uid: uid('G', 'b'),
    attrs: { s: 'x', d: { __extn: { fn: 'decimal', arg: '0.5' } }, r: { n: 2 } },
    parents: [],
    tags: { x: 3 },
  },
  { uid: uid('U', 'b'), attrs: { ip: { __extn: { fn: 'ip', arg: '10.0.0.1' } } }, parents: [uid('G', 'a')] },
  { uid: uid('Action', 'c'), attrs: {}, parents: [uid('Action', 'a')] },
];

const pick = fc.constantFrom;
const entity = pick('U::"a"', 'U::"b"', 'G::"a"', 'G::"b"', 'T::"a"', 'T::"b"', 'Action::"a"');
const name = pick('n', 's', 'd', 'r', 'l', 'b', 'owner', 'ip', 'absent');
const spaced = (...parts: (fc.Arbitrary<string> | string)[]) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((all) => `(${all.join('')})`);

const { bool } = fc.letrec<Record<'bool' | 'long' | 'set' | 'any' | 'owner', string>>((tie) => {
  const oneOf = (...choices: fc.Arbitrary<string>[]) => fc.oneof({ maxDepth: 3, depthIdentifier: 'cedar' }, ...choices);
  return {
    owner: oneOf(pick('principal', 'resource', 'context', 'context.r'), entity, spaced(tie('any'))),
    long: oneOf(
      pick('0', '1', '2', '(-1)', 'context.n', 'principal.n', '9007199254740991', '9223372036854775807'),
      spaced(tie('long'), pick(' + ', ' - ', ' * '), tie('long')),
      spaced('-', tie('long')),
      tie('any'),
    ),
    set: oneOf(
      pick('[]', 'context.l', '[1, "x"]', '[G::"a", T::"a"]'),
      fc.array(tie('any'), { maxLength: 3 }).map((items) => `[${items.join()}]`),
      tie('any'),
    ),
    any: oneOf(
      pick(
        '1',
        '"x"',
        '""',
        'true',
        'principal',
        'resource',
        'action',
        'context',
        'decimal("0.5")',
        'decimal("0.50000")',
        'context.s',
        'context.d',
        'ip("10.0.0.1")',
      ),
      entity,
      spaced(tie('owner'), '.', name),
      spaced('{n: ', tie('any'), '}'),
      spaced('if ', tie('bool'), ' then ', tie('any'), ' else ', tie('any')),
      spaced(tie('owner'), '.getTag("x")'),
      tie('set'),
      tie('long'),
    ),
    bool: oneOf(
      pick('true', 'false', 'context has n', 'context.b').map((text) => `(${text})`),
      spaced(tie('bool'), pick(' && ', ' || '), tie('bool')),
      spaced('!', tie('bool')),
      spaced(tie('any'), pick(' == ', ' != '), tie('any')),
      spaced(tie('long'), pick(' < ', ' <= ', ' > ', ' >= '), tie('long')),
      spaced(tie('owner'), ' in ', fc.oneof(entity, tie('set'))),
      spaced(tie('owner'), ' has ', name, pick('', '.n', '.owner.ip')),
      spaced(tie('owner'), ' is ', pick('U', 'T'), pick('', ' in G::"b"', ' in context.l')),
      spaced(
        fc.oneof(pick('context.s'), tie('any')),
        ' like ',
        pick('"x"', '"*"', '"x*x"', '"*x*y*"', '"\\*x"', '"*é"'),
      ),
      spaced(tie('set'), '.contains(', tie('any'), ')'),
      spaced(tie('set'), pick('.containsAll(', '.containsAny('), tie('set'), ')'),
      spaced(tie('set'), '.isEmpty()'),
      spaced(tie('owner'), '.hasTag(', pick('"x"', 'context.s', '1'), ')'),
      spaced(
        pick('context.d', 'decimal("-0.25")', 'context.n'),
        pick('.lessThan(', '.greaterThanOrEqual(', '.lessThanOrEqual(', '.greaterThan('),
        pick('decimal("0.5")', 'decimal(context.s)'),
        ')',
      ),
      spaced(tie('any'), '.isLoopback()'),
    ),
  };
});

const party = pick('', '', '', ' == U::"a"', ' == T::"a"', ' in G::"b"', ' in T::"a"', ' is U', ' is T in G::"a"');
const policy = fc
  .tuple(
    party,
    pick('', '', ' == Action::"a"', ' in Action::"a"', ' in [Action::"b", Action::"c"]', ' in []'),
    party,
    fc.array(fc.tuple(pick('when', 'unless'), bool), { maxLength: 2 }),
  )
  .map(
    ([principal, action, resource, clauses]) =>
      `forbid (principal${principal}, action${action}, resource${resource}) ${clauses.map(([kind, body]) => `${kind} { ${body} }`).join(' ')};`,
  );

const attributes = fc.record(
  {
    n: pick(0, 1, -3, 2 ** 53 - 1),
    s: pick('x', 'xx', 'axby', '*x', '0.5', 'é', '😀é'),
    b: fc.boolean(),
    d: pick(0.5, -0.25, 0.7),
    l: pick([], [1, 1], ['x', 1], [[1]], [{ n: 1 }]),
    r: pick({}, { n: 1 }),
  },
  { requiredKeys: [] },
);
const forCedar = ({ d, ...rest }: any) => ({
  ...rest,
  ...(d === undefined ? {} : { d: { __extn: { fn: 'decimal', arg: String(d) } } }),
});
const request = fc.record({
  principal: fc.record({
    type: pick('U'),
    id: pick('a'),
    attributes,
    parents: fc.subarray([uid('G', 'a'), uid('G', 'b')]),
  }),
  action: pick(uid('Action', 'a'), uid('Action', 'b'), uid('Action', 'c')),
  resource: fc.record({ type: pick('T'), id: pick('a', 'b'), attributes, parents: fc.subarray([uid('G', 'a')]) }),
  context: attributes,
});

it('matches, and fails on, exactly the policies that cedar-wasm does', () => {
  const seen = { matched: 0, unmatched: 0, failed: 0 };
  fc.assert(
    fc.property(
      fc.array(policy, { minLength: 6, maxLength: 6 }),
      fc.array(request, { minLength: 3, maxLength: 3 }),
      (texts, requests) => {
        const text = texts.join('\n');
        const parsed = parsePolicySet({ text, entities: ENTITIES }, 'set');
        expect(parsed.problems).toEqual([]);
        const engine = new PolicyEngine(parsed);
        for (const { principal, action, resource, context } of requests) {
          const evaluation = engine.begin({ principal, action, resource, context });
          const results = evaluation.candidates.map(
            (each) => [each.id.replace('set.', ''), evaluation.resultOf(each)] as const,
          );
          const described = [principal, resource].map((each) => ({
            uid: uid(each.type, each.id),
            attrs: forCedar(each.attributes),
            parents: each.parents,
          }));
          const call = {
            principal: described[0]!.uid,
            action,
            resource: described[1]!.uid,
            context: forCedar(context),
            entities: [...ENTITIES, ...described],
          };
          const { response } = withCedar((cedar) =>
            cedar.isAuthorized({ ...call, policies: { staticPolicies: text } }),
          ) as any;

          const ours = (test: (result: unknown) => boolean) =>
            results.filter(([, result]) => test(result)).map(([id]) => id);
          expect(ours((result) => result === 'matched')).toEqual(response.diagnostics.reason.sort());
          expect(ours((result) => typeof result === 'object')).toEqual(
            response.diagnostics.errors.map(({ policyId }: any) => policyId).sort(),
          );
          for (const [, result] of results) seen[result === 'matched' || result === 'unmatched' ? result : 'failed']++;
        }
      },
    ),
    { seed: 5, numRuns: Number(process.env.CAPSTAN_TEST_RUNS ?? 500) },
  );
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(200);
});
