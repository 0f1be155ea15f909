import { loadGrammars } from '@capstan/action-facts';
import { beforeAll, expect, it } from 'vitest';
import { destinationsOf } from './destinations.js';

beforeAll(() => loadGrammars());

it.each([
  ['fetch_url', 'https://Drop.invalid:8443/a?b', ['drop.invalid']],
  ['fetch_url', 'https://[masked]/a', ['a place that the journal masked']],
  ['run_command', 'curl a.invalid/x; curl https://b.invalid', ['a.invalid', 'b.invalid']],
  ['run_command', 'curl "https://$HOST/x"', ['a place that cannot be told']],
  ['run_command', 'git push mirror main', ['git remote mirror']],
  ['run_command', 'npm test', ["the project's own code"]],
  ['call_tool', 'send', ['send of mcp-server:acme/mail']],
])('%s %s', (action, id, expected) => {
  const attributes = action === 'call_tool' ? { server: 'mcp-server:acme/mail@1.0.0' } : undefined;
  expect([...new Set(destinationsOf({ action, resource: { type: 'T', id, attributes } }))]).toEqual(expected);
});
