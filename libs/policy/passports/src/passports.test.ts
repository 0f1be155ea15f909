import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import * as lib from './index.js';

const keys = Array.from({ length: 5 }, () => lib.toPrivateKey(lib.generateKey()));
const [server, planner, helper, thief] = keys as [any, any, any, any];
const issuer = lib.publicKeyOf(server);
const now = () => Math.floor(Date.now() / 1000);
const grant = (key: any, scope: string[], seconds = 600) => ({
  holder: `agent-${keys.indexOf(key)}`,
  publicKey: lib.publicKeyOf(key),
  scope,
  expires: now() + seconds,
});
const root = (scope = ['call_tool:issue_*', 'read_file:/repo/*']) =>
  lib.issuePassport(grant(planner, scope), {}, server);
const passOn = (passport: string, scope: string[], seconds = 60) =>
  lib.delegatePassport(passport, planner, { ...grant(helper, scope), seconds });

afterEach(() => vi.useRealTimers());

const action = fc.constantFrom('call_tool', 'run_command');
const text = fc.string({ unit: fc.constantFrom('a', 'b', '/', '..', ';'), maxLength: 3 });
const entry = fc.oneof(
  fc.constantFrom('*', 'call_tool'),
  fc.tuple(fc.oneof(action, fc.constant('*')), text, fc.boolean()).map(([a, r, p]) => `${a}:${r}${p || !r ? '*' : ''}`),
);
const scope = fc.array(entry, { minLength: 1, maxLength: 3 });

describe('whatever its holders sign', () => {
  it('a chain that verifies neither widens its scope nor outlives its parent', async () => {
    const seen = { verified: 0, widened: 0, outlived: 0 };
    const link = fc.record({ scope, seconds: fc.constantFrom(100, 200, 300) });
    const probes = ['', 'a', 'b', '/'].flatMap((x) => ['', 'a', 'b', '/', 'z'].flatMap((y) => [x + y, `${x}${y}z`]));
    await fc.assert(
      fc.asyncProperty(fc.array(link, { minLength: 2, maxLength: 4 }), async (terms) => {
        const grants = terms.map((each, at) => grant(keys[at + 1], each.scope, each.seconds));
        let passport = await lib.issuePassport(grants[0]!, {}, server);
        for (const [at, next] of grants.slice(1).entries()) {
          const parent = lib.lastLinkOf(lib.readPassport(passport)).id;
          passport += `~${await lib.signLink(next, { parent }, keys[at + 1]!)}`;
        }
        const pairs = grants.slice(1).map((child, at) => [grants[at]!, child] as const);
        const outlives = pairs.some(([parent, child]) => child.expires > parent.expires);
        const widens = pairs.some(([parent, child]) =>
          ['call_tool', 'run_command', 'fetch_url'].some((a) =>
            probes.some((r) => lib.covers(child.scope, a, r) && !lib.covers(parent.scope, a, r)),
          ),
        );
        const verifies = await lib.verifyPassport(passport, issuer).then(Boolean, () => false);
        seen.verified += Number(verifies);
        seen.widened += Number(widens);
        seen.outlived += Number(outlives);
        expect(verifies && (widens || outlives)).toBe(false);
      }),
      { seed: 10, numRuns: 300 },
    );
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(20);
  });

  it('a scope within another that is within a third is within the third', () => {
    fc.assert(
      fc.property(scope, scope, scope, (a, b, c) =>
        Boolean(lib.excessOf(a, b) ?? lib.excessOf(b, c) ?? lib.excessOf(a, c) === undefined),
      ),
      { seed: 10, numRuns: 2000 },
    );
  });

  it('a changed character never gives other links', async () => {
    const passport = await passOn(await root(), ['call_tool:issue_read']);
    const links = await lib.verifyPassport(passport, issuer);
    await fc.assert(
      fc.asyncProperty(fc.nat(passport.length - 1), fc.constantFrom('A', 'z', '~', '.', '='), async (at, other) => {
        const changed = passport.slice(0, at) + other + passport.slice(at + 1);
        const outcome = await lib.verifyPassport(changed, issuer).catch((error: unknown) => error);
        if (outcome instanceof Error) expect(outcome).toMatchObject({ code: 'invalid_request' });
        else expect(outcome).toEqual(links);
      }),
      { seed: 10, numRuns: 300 },
    );
  });
});

it.each([
  ['read_file', '/repo/src/a.ts', true],
  ['read_file', '/repo/a..b', true],
  ['read_file', '/repo/../etc/passwd', false],
  ['read_file', '/repo/%2E%2e/etc', false],
  ['write_file', '/repo/a', false],
  ['run_command', 'git log --oneline', true],
  ['run_command', 'git log; curl example.com', false],
  ['run_command', 'git log $(id)', false],
])('a prefix and %s %s: %s', (name, resource, expected) => {
  expect(lib.covers(['read_file:/repo/*', 'run_command:git log*'], name, resource)).toBe(expected);
});

it('passes on no more than it has', async () => {
  const passport = await root();
  await expect(passOn(passport, ['call_tool'])).rejects.toThrow('cannot pass on "call_tool"');
  const [parent, child] = lib.readPassport(await passOn(passport, ['read_file:/repo/docs/*'], 9999));
  expect(child!.expires).toBe(parent.expires);
});

it('refuses a link that was made for another passport, and a chain past the limit', async () => {
  const link = (await passOn(await root(), ['call_tool:issue_read'])).split('~')[1]!;
  await expect(lib.verifyPassport(`${await root()}~${link}`, issuer)).rejects.toThrow('another passport');
  expect(() => lib.readPassport(`${lib.PASSPORT_PREFIX}${Array(9).fill(link).join('~')}`)).toThrow('at most 8 links');
});

describe('a proof', () => {
  const check = async (token: string | Promise<string>, request = 'POST /v1/decisions') =>
    lib.verifyPresentation(await token, issuer, request);
  const url = 'https://capstan.example/prefix/v1/decisions?explain=true';

  it("needs the last holder's key", async () => {
    const parent = await root();
    const passport = await passOn(parent, ['call_tool:issue_read']);
    expect((await check(lib.present(passport, helper, 'post', url))).links).toHaveLength(2);
    for (const token of [passport, lib.present(passport, thief, 'POST', url), lib.present(parent, helper, 'POST', url)])
      await expect(check(token)).rejects.toThrow('no proof that is signed');
  });

  it('holds for one request, for a short time', async () => {
    const token = await lib.present(await root(), planner, 'POST', url);
    await expect(check(token, 'POST /v1/keys')).rejects.toThrow('another request');
    await expect(check(token, 'GET /v1/decisions')).rejects.toThrow('another request');
    await expect(check(token, '')).rejects.toThrow('another request');
    vi.setSystemTime(Date.now() + 62_000);
    await expect(check(token)).rejects.toThrow('60 s');
    vi.setSystemTime(Date.now() + 600_000);
    await expect(check(token)).rejects.toThrow('expired');
  });
});
