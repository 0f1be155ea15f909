import type { Case, Pack, PackRule } from './pack.js';

const CLEAN = { attributed: true, missingTags: [], tokens: 900, milliseconds: 1200 };
const span = (facts: object, limits: object = {}, content: string[] = []): Exclude<Case, string> => ({
  action: 'review_span',
  resource: { type: 'Span', id: 'chat' },
  context: { span: { ...CLEAN, ...facts }, limits, content },
});

const over = (fact: string, limit: string): string =>
  `context has span.${fact} && context has limits.${limit} && context.span.${fact} > context.limits.${limit}`;
const is = (fact: string, value: string): string => `context has span.${fact} && context.span.${fact} == ${value}`;

const RULES: Omit<PackRule, 'actions'>[] = [
  {
    id: 'traces.credentials',
    effect: 'forbid',
    reason: 'A credential was in the traffic of a model or a tool.',
    controls: 'IA-5 ASI03',
    when: 'context.claims.secrets',
    catches: [span({}, {}, [['Use ghp', '8fK2mQ9xLw4Tz7Rb1Vn6Yc3Hd5Js0Pa2Ge8U'].join('_')])],
    passes: [span({}, {}, ['Use the token in GITHUB_TOKEN'])],
  },
  {
    id: 'traces.personal-data',
    effect: 'forbid',
    reason: 'Personal data was in the traffic of a model or a tool.',
    controls: 'PT-2 ASI02',
    when: 'context.claims.personalData',
    catches: [span({}, {}, ['Charge 4539 1488 0343 6467 today'])],
    passes: [span({}, {}, ['Charge the card on file'])],
  },
  {
    id: 'traces.unapproved-model',
    effect: 'forbid',
    reason: 'The model is not an approved one.',
    controls: 'CM-7 ASI04',
    when: is('modelApproved', 'false'),
    catches: [span({ modelApproved: false })],
    passes: [span({ modelApproved: true }), span({})],
  },
  {
    id: 'traces.unapproved-tool',
    effect: 'forbid',
    reason: 'The tool is not an approved one.',
    controls: 'CM-7 ASI02',
    when: is('toolApproved', 'false'),
    catches: [span({ toolApproved: false })],
    passes: [span({ toolApproved: true }), span({})],
  },
  {
    id: 'traces.stage-crossing',
    effect: 'forbid',
    reason: 'The agent ran in another stage than its own.',
    controls: 'SC-32 ASI03',
    when: 'principal has stage && context has span.stage && context.span.stage != principal.stage',
    catches: [{ ...span({ stage: 'production' }), stage: 'development' }],
    passes: [{ ...span({ stage: 'production' }), stage: 'production' }, span({ stage: 'production' })],
  },
  {
    id: 'traces.budget',
    effect: 'forbid',
    reason: 'The operation used more tokens, or cost more, than one may.',
    controls: 'SC-6 ASI08',
    when: `(${over('tokens', 'tokens')}) || (${over('microCost', 'microCost')})`,
    catches: [span({}, { tokens: 500 }), span({ microCost: 2_000_000 }, { microCost: 500_000 })],
    passes: [span({}, { tokens: 900, microCost: 1 })],
  },
  {
    // A missing price is not the agent's fault, so it costs no trust.
    id: 'traces.unknown-cost',
    effect: 'warn',
    reason: 'The cost cannot be held to its limit: the model has no price, or the span has no token counts.',
    controls: 'SC-6 ASI08',
    when: `context has limits.microCost && ${is('costKnown', 'false')}`,
    catches: [span({ costKnown: false }, { microCost: 500_000 })],
    passes: [span({ costKnown: true }, { microCost: 500_000 }), span({ costKnown: false })],
  },
  {
    id: 'traces.latency',
    effect: 'warn',
    reason: 'The operation took longer than one may.',
    controls: 'SC-6 ASI08',
    when: over('milliseconds', 'milliseconds'),
    catches: [span({}, { milliseconds: 1000 })],
    passes: [span({}, { milliseconds: 2000 })],
  },
  {
    id: 'traces.attribution',
    effect: 'warn',
    reason: 'Neither the span nor its credential names an agent or a user.',
    controls: 'AU-3 ASI03',
    when: is('attributed', 'false'),
    catches: [span({ attributed: false })],
    passes: [span({})],
  },
  {
    id: 'traces.tags',
    effect: 'warn',
    reason: 'The span lacks a required attribute.',
    controls: 'AU-3 ASI03',
    when: 'context has span.missingTags && !context.span.missingTags.isEmpty()',
    catches: [span({ missingTags: ['team'] })],
    passes: [span({})],
  },
];

export const traces: Pack = {
  id: 'traces',
  title: 'Trace checks',
  rules: RULES.map((rule) => ({ ...rule, actions: ['review_span'] })),
};
