import { expect, it } from 'vitest';
import { Vault } from './vault.js';

it('opens a secret only with its key and in its place', () => {
  const sealed = new Vault('key').seal('hunter2', 'here');
  expect(new Vault('key').open(sealed, 'here')).toBe('hunter2');
  expect(() => new Vault('other').open(sealed, 'here')).toThrow(/credentialKey/);
  expect(() => new Vault('key').open(sealed, 'there')).toThrow(/credentialKey/);
});
