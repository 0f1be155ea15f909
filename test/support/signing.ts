// Keys, certificates and signed repositories, made by the real openssl, ssh-keygen, gpg and git.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { git, makeFolder, type Repository } from './files.js';

const run = (program: string, ...args: string[]) => execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' });

export const CA = ['basicConstraints=critical,CA:TRUE', 'keyUsage=critical,keyCertSign'];
export const LEAF = ['basicConstraints=critical,CA:FALSE', 'keyUsage=critical,digitalSignature'];

export function makeCertificate(name: string, extensions: string[], issuer?: { file: string; keyFile: string }) {
  const folder = makeFolder({ config: '[req]\ndistinguished_name=dn\n[dn]\n' });
  const [file, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  run(
    'openssl',
    ...['req', '-x509', '-config', join(folder, 'config'), '-days', '2', '-subj', `/O=Acme/CN=${name}`, '-out', file],
    ...['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:secp384r1', '-nodes', '-keyout', keyFile],
    ...(issuer ? ['-CA', issuer.file, '-CAkey', issuer.keyFile] : []),
    ...extensions.flatMap((extension) => ['-addext', extension]),
  );
  return { file, keyFile, pem: readFileSync(file, 'utf8'), key: readFileSync(keyFile, 'utf8') };
}

export interface GitKey {
  publicKey: string;
  /** Options that make git sign with it. */
  options: string[];
}

export function makeSshKey(type = 'ed25519'): GitKey {
  const file = join(makeFolder(), 'key');
  run('ssh-keygen', '-q', '-t', type, ...(type === 'rsa' ? ['-b', '2048'] : []), '-N', '', '-f', file);
  return {
    publicKey: readFileSync(`${file}.pub`, 'utf8'),
    options: ['-c', 'gpg.format=ssh', '-c', `user.signingkey=${file}`],
  };
}

/** A key in a keyring of its own, which expires in two days. */
export function makeOpenPgpKey(algorithm = 'ed25519'): GitKey {
  const home = makeFolder();
  const program = join(makeFolder({ gpg: `#!/bin/sh\nexec gpg --batch --homedir '${home}' "$@"\n` }), 'gpg');
  run('chmod', '700', program, home);
  onTestFinished(() => void run('gpgconf', '--homedir', home, '--kill', 'gpg-agent'));
  const user = `${randomUUID()}@example.invalid`;
  run(program, '--passphrase', '', '--quick-generate-key', user, algorithm, 'sign', '2d');
  return {
    publicKey: run(program, '--armor', '--export', user),
    options: ['-c', 'gpg.format=openpgp', '-c', `gpg.program=${program}`, '-c', `user.signingkey=${user}`],
  };
}

export function signCommit({ folder }: Repository, { options }: GitKey): void {
  git(folder, ...options, 'commit', '--quiet', '--amend', '--allow-empty', '--gpg-sign', '--message=Café\n\nMore.');
}

export function signTag({ folder }: Repository, { options }: GitKey, name: string): void {
  git(folder, ...options, 'tag', '--sign', '--message=Release', name);
}
