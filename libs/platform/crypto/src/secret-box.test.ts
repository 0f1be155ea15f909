import { expect, it } from 'vitest';
import { SecretBox } from './secret-box.js';

it('opens a secret only with its key and in its place', () => {
  const sealed = new SecretBox({ credentialKey: 'key' }, 'source').seal('hunter2', 'here');
  expect(new SecretBox({ credentialKey: 'key' }, 'source').open(sealed, 'here')).toBe('hunter2');
  expect(() => new SecretBox({ credentialKey: 'other' }, 'source').open(sealed, 'here')).toThrow(/credentialKey/);
  expect(() => new SecretBox({ credentialKey: 'key' }, 'source').open(sealed, 'there')).toThrow(/credentialKey/);
});
