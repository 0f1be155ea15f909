import type { PackageUse } from '@capstan/scan-report';
import fc from 'fast-check';
import semver from 'semver';
import { expect, it } from 'vitest';
import { matchesOf } from './matches.js';
import { parseRecord } from './osv.js';

/** `+1 -2 ]3 <4 =5` is introduced 1, fixed 2, last affected 3, limit 4, and 5 in the list of versions. */
function record(ecosystem: string, spelled: string, more: object = {}, type = 'ECOSYSTEM') {
  const names: Record<string, string> = { '+': 'introduced', '-': 'fixed', ']': 'last_affected', '<': 'limit' };
  const words = spelled.split(' ');
  const events = words.filter((word) => word[0] !== '=').map((word) => ({ [names[word[0]!]!]: word.slice(1) }));
  const versions = words.filter((word) => word[0] === '=').map((word) => word.slice(1));
  const affected = [{ package: { ecosystem, name: 'a.b' }, versions, ranges: events.length ? [{ type, events }] : [] }];
  return parseRecord({ id: 'OSV-1', modified: '2026-01-01T00:00:00Z', affected, ...more });
}
const use = (ecosystem: string, wanted: string, more: Partial<PackageUse> = {}): PackageUse => ({
  ecosystem,
  name: 'a.b',
  file: '',
  line: 1,
  ...(/^\d/.test(wanted) ? { version: wanted } : wanted && { range: wanted }),
  ...more,
});
const certaintyOf = async (ecosystem: string, spelled: string, wanted: string) =>
  (await matchesOf(use(ecosystem, wanted), [record(ecosystem, spelled)]))[0]?.certainty ?? 'no';

it.each([
  ['npm', '+0 -1.0.2', { '1.0.1': 'certain', '1.0.2': 'no', '1.0.2-rc.1': 'certain', '0.0.0-a': 'certain' }],
  ['npm', '-3.2.5 +1.0.0 +3.0.0 -1.10.0', { '1.9.0': 'certain', '2.0.0': 'no', '3.0.0': 'certain', '0.9.0': 'no' }],
  ['npm', ']2.0.0 +2.0.0', { '2.0.0': 'certain', '2.0.1': 'no', '': 'possible' }],
  ['npm', '+2.0.0 -3.0.0 +1.0.0 -2.0.0', { '2.0.0': 'certain', '3.0.0': 'no' }],
  ['npm', '+1.0.0 <2.0.0', { '1.5.0': 'certain', '2.0.0': 'no' }],
  ['npm', '+1.0.0 <2.0.0 <*', { '2.0.0': 'certain' }],
  ['npm', '+0', { '': 'certain', '^1': 'certain', next: 'certain', '1.0.0': 'certain' }],
  ['npm', '+1.5.0', { '': 'likely', '^1.2': 'likely', '^1.5': 'certain', '~1.4': 'no' }],
  ['npm', '+0 -2.0.0', { '': 'possible', '^1': 'certain', '^2': 'no', '^1 || ^2': 'possible' }],
  [
    'npm',
    '=5.6.1',
    { '5.6.1': 'certain', '5.6.2': 'no', '': 'unknown', '^5.0.0': 'possible', '^4': 'no', '^5.6.1': 'unknown' },
  ],
  ['npm', '+1.0.0 -soon', { '1.0.0': 'unknown' }],
  ['PyPI', '+1.0 -1.10', { '1.9': 'certain', '1.10rc1': 'certain', '1.10.0': 'no', '1.0.dev1': 'no', '1!1.5': 'no' }],
  ['PyPI', '+0 ]1.0', { '1.0.0': 'certain', '1.0.post1': 'no' }],
  ['PyPI', '=1.0 =2.0a1', { '1.0.0': 'certain', '2.0.0-alpha1': 'certain', '10': 'no' }],
  [
    'PyPI',
    '+1.0 -2.0',
    {
      '~=1.4': 'certain',
      '==1.*': 'certain',
      '<2': 'likely',
      '>=1,<2': 'certain',
      '^1.2': 'certain',
      '>=2': 'no',
      '>1': 'possible',
    },
  ],
  ['RubyGems', '+1.0.0 -2.0.0', { '3.0.0': 'unknown', '': 'unknown' }],
  ['RubyGems', '+1.0.0 -2.0.0 =1.0.0', { '1.0.0': 'certain', '3.0.0': 'no' }],
  ['RubyGems', '+0', { '3.0.0': 'certain' }],
])('evaluates %s %s', async (ecosystem, spelled, want) => {
  const have = await Promise.all(
    Object.keys(want).map(async (each) => [each, await certaintyOf(ecosystem, spelled, each)]),
  );
  expect(Object.fromEntries(have)).toEqual(want);
});

it("agrees with npm's ranges, whatever the order of the events", async () => {
  const version = fc.tuple(fc.nat(3), fc.nat(11)).map(([major, minor]) => `${major}.${minor}.1`);
  const bounds = fc.uniqueArray(version, { minLength: 4, maxLength: 4 }).map((all) => semver.sort(all));
  const order = fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 });
  await fc.assert(
    fc.asyncProperty(bounds, order, version, async ([a, b, c, d], places, pinned) => {
      const events = [`+${a}`, `-${b}`, `+${c}`, `-${d}`];
      const isAffected = semver.satisfies(pinned, `>=${a} <${b} || >=${c} <${d}`);
      expect(await certaintyOf('npm', places.map((at) => events[at]).join(' '), pinned)).toBe(
        isAffected ? 'certain' : 'no',
      );
    }),
    { seed: 1, numRuns: 200 },
  );
});

it('joins names as their registry does, and ignores what was withdrawn', async () => {
  const found = async (ecosystem: string, more = {}) =>
    (await matchesOf(use(ecosystem, '', { name: 'A_B' }), [record(ecosystem, '+0', more)])).length;
  expect([await found('PyPI'), await found('npm'), await found('PyPI', { withdrawn: '2026-01-02T00:00:00Z' })]).toEqual(
    [1, 0, 0],
  );
});

it('matches an image by its purl, and cannot place a version among commits', async () => {
  const affected = [{ package: { ecosystem: 'Bitnami', name: 'a', purl: 'pkg:docker/acme/a' }, versions: ['1'] }];
  const image = use('OCI', '1', { name: 'docker.io/acme/a' });
  expect(await matchesOf(image, [record('', '=1', { affected })])).toMatchObject([{ certainty: 'certain' }]);
  expect(await matchesOf(use('npm', '1.0.0'), [record('npm', '+0 -abc', {}, 'GIT')])).toMatchObject([
    { certainty: 'unknown' },
  ]);
});

const cvss = (type: string, score: string) => ({ severity: [{ type, score }] });
const CRITICAL = cvss('CVSS_V3', 'CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H');
it.each([
  [CRITICAL, 'critical', 9.8],
  [cvss('CVSS_V3', 'CVSS:3.0/AV:N/AC:L/PR:N/UI:R/S:C/C:L/I:L/A:N'), 'medium', 6.1],
  [cvss('CVSS_V4', 'CVSS:4.0/AV:N/AC:L/AT:N/PR:N/UI:N/VC:N/VI:N/VA:H/SC:N/SI:N/SA:N'), 'high', 8.7],
  [cvss('CVSS_V2', 'AV:N/AC:L/Au:N/C:C/I:C/A:C'), 'high', 10],
  [{ ...cvss('CVSS_V3', 'CVSS:3.1/AV:N'), database_specific: { severity: 'HIGH' } }, 'high', undefined],
  [{}, 'medium', undefined],
])('rates %j', async (more, severity, score) => {
  const [match] = await matchesOf(use('npm', '1.0.0'), [record('npm', '+0', more)]);
  expect([match?.severity, match?.rating?.score]).toEqual([severity, score]);
});

it('makes one match of aliases, under the first id and the worst rating', async () => {
  const records = [{ aliases: ['CVE-1'] }, { id: 'GHSA-2', aliases: ['CVE-1'], ...CRITICAL }, { id: 'OSV-3' }];
  expect(
    await matchesOf(
      use('npm', '1.0.0'),
      records.map((more) => record('npm', '+0', more)),
    ),
  ).toMatchObject([
    { rule: 'vulnerability/OSV-1', aliases: ['CVE-1', 'GHSA-2'], severity: 'critical' },
    { rule: 'vulnerability/OSV-3' },
  ]);
});

it.each([
  ['+0', use('npm', ''), 'malware', 'critical'],
  ['+0', use('npm', '1.0.0', { isDevelopment: true }), 'malware', 'critical'],
  ['+0', use('npm', '1.0.0', { mayBeNamesake: true }), 'possible-malware', 'high'],
  ['=1.0.0', use('npm', '1.0.0', { mayBeNamesake: true }), 'malware', 'critical'],
  ['=1.0.0', use('npm', '1.0.0', { isWarnedOf: true }), 'possible-malware', 'high'],
  ['=1.0.1', use('npm', ''), 'possible-malware', 'high'],
  ['+1.0.1 -1.0.2', use('npm', ''), 'possible-malware', 'medium'],
])('weighs malware in %s for %j', async (spelled, wanted, kind, severity) => {
  const malware = record('npm', spelled, { database_specific: { cwe_ids: ['CWE-506'] } });
  expect(await matchesOf(wanted, [malware])).toMatchObject([{ rule: `${kind}/OSV-1`, severity }]);
});
