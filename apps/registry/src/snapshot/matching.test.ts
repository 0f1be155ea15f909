import fc from 'fast-check';
import { expect, it } from 'vitest';
import { assignNamespaces, matchEntries } from './matching.js';

const at = (path: string, name = 'deploy') => ({ kind: 'skill' as const, declaredNamespace: 'com.acme', name, path });

it('follows a folder that moved', () => {
  expect(matchEntries([at('new')], [at('old')], [])).toEqual({
    matched: [[at('new'), at('old')]],
    added: [],
    vanished: [],
  });
});

it('does not guess between namesakes', () => {
  expect(matchEntries([at('c')], [at('a'), at('b')], [])).toEqual({
    matched: [],
    added: [at('c')],
    vanished: [at('a'), at('b')],
  });
});

it('neither removes nor hands over what could not be read', () => {
  expect(matchEntries([at('copy')], [at('team/a'), at('teamwork', 'other')], ['team'])).toEqual({
    matched: [],
    added: [at('copy')],
    vanished: [at('teamwork', 'other')],
  });
});

it.each([
  [['skills/deploy'], undefined, ['com.acme']],
  [['skills/deploy'], 'theirs', ['com.acme.ours']],
  [['plugins/web/skills/deploy'], 'ours', ['com.acme.web']],
  [['skills/deploy', 'plugins/web/skills/deploy'], undefined, ['com.acme', 'com.acme.web']],
  [['skills/deploy', 'plugins/deploy'], undefined, ['com.acme', 'com.acme.2']],
])('names %j, with the plain name owned by %s, as %j', (paths, owner, expected) => {
  const owners = new Map(owner ? [['skill:com.acme/deploy', owner]] : []);
  expect(
    [
      ...assignNamespaces(
        paths.map((path) => at(path)),
        'ours',
        owners,
      ).values(),
    ].map(({ namespace }) => namespace),
  ).toEqual(expected);
});

it('never gives one reference twice', () => {
  const paths = fc.uniqueArray(
    fc
      .array(fc.constantFrom('a', 'A', 'skills', 'deploy', '2', 'ours'), { maxLength: 3 })
      .map((parts) => parts.join('/')),
  );
  const owners = new Map([
    ['skill:com.acme/deploy', 'theirs'],
    ['skill:com.acme.ours.a/deploy', 'theirs'],
  ]);
  fc.assert(
    fc.property(paths, (given) => {
      const refs = [
        ...assignNamespaces(
          given.map((path) => at(path)),
          'ours',
          owners,
        ).values(),
      ].map(({ namespace }) => `skill:${namespace}/deploy`);
      expect(new Set([...refs, ...owners.keys()]).size).toBe(given.length + owners.size);
    }),
    { seed: 1 },
  );
});
