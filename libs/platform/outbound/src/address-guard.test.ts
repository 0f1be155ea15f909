import { expect, it } from 'vitest';
import { checkAddresses, checkTarget, isForbiddenAddress } from './address-guard.js';

// Nothing here makes a connection or a lookup.
it('forbids link-local and metadata addresses in every spelling, and no others', () => {
  const forbidden = [
    '169.254.0.1',
    '0xa9.0xfe.0.1',
    '2851995649',
    'fe80::1%eth0',
    '[FE80::1]',
    '::ffff:169.254.0.1',
    '::ffff:a9fe:1',
    '::a9fe:1',
    '64:ff9b::a9fe:1',
    '2002:a9fe:1::',
    'fd00:ec2:0::254',
  ];
  expect(forbidden.filter((address) => !isForbiddenAddress(address))).toEqual([]);
  expect(
    ['127.0.0.1', '::1', '10.0.0.1', '169.253.0.1', '192.0.2.1', 'fd00::1', 'git.example.com'].filter(
      isForbiddenAddress,
    ),
  ).toEqual([]);
});

it('refuses a name if any of its addresses is forbidden', () => {
  expect(() => checkAddresses('a.invalid', ['192.0.2.1', '169.254.0.1'])).toThrow(/link-local/);
});

it.each([
  ['//169.254.0.1/x', /link-local/],
  ['https://[::ffff:169.254.0.1]/', /link-local/],
  ['https://0251.0376.0.1/', /link-local/],
  ['http://a.invalid/', /https to plain http/],
  ['file:///etc/passwd', /Only http/],
  ['https://user:pass@a.invalid/', /credentials/],
])('refuses a redirect to %s', (target, message) => {
  expect(() => checkTarget(target, new URL('https://a.invalid/start'))).toThrow(message);
});

it('resolves a relative redirect', () => {
  expect(checkTarget('../b', new URL('https://a.invalid/x/y/z')).href).toBe('https://a.invalid/x/b');
});
