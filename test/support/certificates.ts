import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { makeFolder } from './files.js';

/** A throwaway CA, and certificates from it for loopback. */
export function makeAuthority() {
  const folder = makeFolder();
  function make(name: string, more: string[]) {
    const [certFile, keyFile] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', keyFile];
    execFileSync('openssl', ['req', '-x509', ...key, '-days', '2', '-subj', `/CN=${name}`, '-out', certFile, ...more], {
      stdio: 'pipe',
    });
    return { certFile, keyFile };
  }
  const ca = make('ca', []);
  const extensions = ['subjectAltName=DNS:localhost,IP:127.0.0.1', 'basicConstraints=CA:FALSE'];
  return {
    caFile: ca.certFile,
    issue: (name: string) =>
      make(name, ['-CA', ca.certFile, '-CAkey', ca.keyFile, ...extensions.flatMap((each) => ['-addext', each])]),
  };
}
