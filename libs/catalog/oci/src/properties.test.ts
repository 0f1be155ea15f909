import { contentDigest } from '@capstan/capability';
import { hasCode } from '@capstan/errors';
import type { Outbound, OutboundRequest } from '@capstan/outbound';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { OciClient, parseOciReference } from './index.js';

const RUNS = { seed: 1, numRuns: 300 };
const CONTENT = Buffer.from('layer');
const DIGEST = contentDigest(CONTENT);
const PARTS = fc
  .record({
    scheme: fc.constantFrom('', 'oci://', 'oci+http://'),
    host: fc.constantFrom('a.invalid', 'a.invalid:5000', 'localhost:5000', '[::1]:5000'),
    repository: fc.stringMatching(/^[a-z\d]{1,3}(?:(?:[./_]|__|--?)[a-z\d]{1,3}){0,3}$/),
    tag: fc.option(fc.stringMatching(/^\w[\w.-]{0,9}$/), { nil: undefined }),
    digest: fc.constantFrom(undefined, DIGEST),
  })
  .map((parts) => {
    const { scheme, host, repository, tag, digest } = parts;
    return { ...parts, text: `${scheme}${host}/${repository}${tag ? `:${tag}` : ''}${digest ? `@${digest}` : ''}` };
  });

it('a reference is read back, and means https unless it says otherwise or is local', () => {
  fc.assert(
    fc.property(PARTS, ({ text, scheme, host, repository, tag, digest }) => {
      const isSecure = host.startsWith('a.') && scheme !== 'oci+http://';
      expect(parseOciReference(text)).toEqual({
        origin: `${isSecure ? 'https' : 'http'}://${host}`,
        repository,
        revision: digest ?? tag,
      });
    }),
    RUNS,
  );
});

it('a mistyped reference is refused, or stays within its repository', () => {
  const slip = fc.constantFrom(...'/ /../ : @ ? # % [ A 99 .'.split(' '), ' ', '');
  fc.assert(
    fc.property(PARTS, fc.nat(40), slip, ({ text }, at, slip) => {
      let reference;
      try {
        reference = parseOciReference(text.slice(0, at) + slip + text.slice(at + 1));
      } catch (error) {
        return hasCode(error, 'invalid_request');
      }
      const path = `/v2/${reference.repository}/manifests/${reference.revision ?? 'latest'}`;
      return new URL(reference.origin + path).pathname === path;
    }),
    { ...RUNS, numRuns: 1000 },
  );
});

it('asks for the token that a challenge describes, in any order of its parameters', async () => {
  const value = fc.stringMatching(/^[a-z:/,=& ]{0,12}$/);
  const order = fc.shuffledSubarray(['realm', 'service', 'scope', 'error'], { minLength: 4 });
  await fc.assert(
    fc.asyncProperty(value, value, order, fc.constantFrom(',', ', '), async (service, scope, order, comma) => {
      const given: Record<string, string> = { realm: 'https://auth.invalid/token', service, scope, error: 'expired' };
      const challenge = `Bearer ${order.map((key) => `${key}="${given[key]}"`).join(comma)}`;
      const asked: unknown[] = [];
      const http = {
        send(url: URL, { headers }: OutboundRequest) {
          if (url.host === 'auth.invalid') asked.push(Object.fromEntries(url.searchParams));
          const status = headers?.authorization === 'Bearer granted' ? 200 : 401;
          return { status, url: url.href, headers: new Headers({ 'www-authenticate': challenge }) };
        },
        json: () => ({ token: 'granted' }),
        read: ({ status }: Response) => (status === 200 ? CONTENT : Buffer.of()),
      };
      await new OciClient(http as unknown as Outbound, parseOciReference('a.invalid/b')).blob(DIGEST, 100);
      expect(asked).toEqual([{ service, scope }]);
    }),
    { ...RUNS, numRuns: 100 },
  );
});
