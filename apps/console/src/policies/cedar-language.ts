import { autocompletion, completeFromList, snippetCompletion } from '@codemirror/autocomplete';
import { HighlightStyle, StreamLanguage, syntaxHighlighting } from '@codemirror/language';
import type { Extension } from '@codemirror/state';
import { tags } from '@lezer/highlight';
import { ACTIONS, PRINCIPAL_TYPES, RESOURCE_TYPES } from './vocabulary.js';

const KEYWORDS = 'when unless principal action resource context has like in is if then else true false'.split(' ');
const TOKENS: [RegExp, string][] = [
  [/^\/\/.*/, 'comment'],
  [/^"(?:[^"\\]|\\.)*"?/, 'string'],
  [/^@\w+/, 'meta'],
  [new RegExp(`^(?:permit|forbid|${KEYWORDS.join('|')})\\b`), 'keyword'],
  [/^\d+/, 'number'],
  [/^[A-Z]\w*/, 'typeName'],
  [/^\w+|^./, ''],
];

const COMPLETIONS = [
  ...['permit', 'forbid'].map((effect) =>
    snippetCompletion(
      `@id("\${id}")\n${effect} (principal, action == Action::"\${call_tool}", resource)\nwhen { \${} };`,
      { label: effect, detail: 'a new rule' },
    ),
  ),
  ...[...KEYWORDS, ...ACTIONS.map((action) => `Action::"${action}"`)].map((label) => ({ label })),
  ...[...PRINCIPAL_TYPES, ...RESOURCE_TYPES].map((type) =>
    snippetCompletion(`${type}::"\${}"`, { label: `${type}::` }),
  ),
  ...['id', 'reason', 'severity', 'control', 'decision', 'approvers', 'expires', 'obligation'].map((name) =>
    snippetCompletion(`@${name}("\${}")`, { label: `@${name}` }),
  ),
];

/** `paths` gives the attributes to complete, which may arrive after the editor has opened. */
export const cedar = (paths: () => string[]): Extension => [
  StreamLanguage.define({
    token: (stream) => TOKENS.find(([pattern]) => stream.match(pattern))?.[1] ?? null,
    languageData: { commentTokens: { line: '//' } },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: tags.comment, color: 'var(--muted)', fontStyle: 'italic' },
      { tag: tags.string, color: 'var(--good)' },
      { tag: tags.keyword, color: 'var(--accent)', fontWeight: '600' },
      { tag: [tags.meta, tags.number], color: 'var(--warn)' },
      { tag: tags.typeName, color: 'var(--violet)' },
    ]),
  ),
  autocompletion({ override: [(context) => completeFromList([...COMPLETIONS, ...paths()])(context)], icons: false }),
];
