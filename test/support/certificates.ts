import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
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
  const signer = ['-CA', ca.certFile, '-CAkey', ca.keyFile];
  function issue(name: string, { dnsName = 'localhost', isExpired = false } = {}) {
    const extensions = [`subjectAltName=DNS:${dnsName},IP:127.0.0.1`, 'basicConstraints=CA:FALSE'];
    const added = extensions.flatMap((each) => ['-addext', each]);
    const files = make(name, [...signer, ...added]);
    if (isExpired) {
      // Only `x509` takes a lifetime that is already over, and it signs a request.
      const request = execFileSync('openssl', ['req', '-new', '-key', files.keyFile, '-subj', `/CN=${name}`, ...added]);
      const expired = ['-req', '-copy_extensions', 'copy', ...signer, '-days', '-1', '-out', files.certFile];
      execFileSync('openssl', ['x509', ...expired], { input: request, stdio: 'pipe' });
    }
    return files;
  }
  return { caFile: ca.certFile, issue };
}

export const readPair = ({ certFile, keyFile }: { certFile: string; keyFile: string }) => ({
  cert: readFileSync(certFile, 'utf8'),
  key: readFileSync(keyFile, 'utf8'),
});
