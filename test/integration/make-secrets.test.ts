import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '@capstan/locations';
import { expect, it } from 'vitest';
import { makeFolder } from '../support/files.js';

it('never replaces what data depends on, and renews certificates from the same CA', () => {
  const folder = makeFolder();
  const run = (...args: string[]) =>
    execFileSync(packagePath('infra/make-secrets.sh'), [...args, folder], { stdio: 'pipe' });
  const read = (name: string) => readFileSync(join(folder, 'infra/secrets', name), 'utf8');
  const lasting = () => ['../../.env', 'ca.crt', 'audit.key'].map(read);
  const ingress = () => new X509Certificate(read('ingress.crt'));

  expect(() => run('--renew', 'a')).toThrow('no CA');
  run('192.0.2.1');
  const before = lasting();
  expect(ingress().checkIP('192.0.2.1')).toBeDefined();
  expect(() => run('a')).toThrow('exists already');
  run('--renew', 'capstan.example.com');
  expect(lasting()).toEqual(before);
  expect(ingress().checkHost('capstan.example.com')).toBeDefined();
  expect(ingress().verify(new X509Certificate(read('ca.crt')).publicKey)).toBe(true);
});
