import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { checkServerIdentity } from 'node:tls';
import { CapstanError, messageOf } from '@capstan/errors';
import type { Settings } from '@capstan/settings';
import { credentials, ServerCredentials, type ChannelCredentials } from '@grpc/grpc-js';

export interface GrpcSecurity {
  server: ServerCredentials;
  channelTo(address: string): { credentials: ChannelCredentials; options: object };
}

const PLAIN: GrpcSecurity = {
  server: ServerCredentials.createInsecure(),
  channelTo: () => ({ credentials: credentials.createInsecure(), options: {} }),
};

/** With a certificate, gRPC is served over TLS, and the same certificate identifies this process to its peers. */
export function grpcSecurityOf({ certFile, keyFile, caFile, requireClientCert }: Settings['grpcTls']): GrpcSecurity {
  if (!certFile && !keyFile && !caFile && !requireClientCert) return PLAIN;
  try {
    if (!certFile || !keyFile) throw new Error('it needs both certFile and keyFile');
    if (requireClientCert && !caFile) throw new Error('requireClientCert needs caFile');
    const [cert, key, ca] = [readFileSync(certFile), readFileSync(keyFile), readFileSync(caFile ?? certFile)];
    const own = new X509Certificate(cert).fingerprint256;
    return {
      server: ServerCredentials.createSsl(
        requireClientCert ? ca : null,
        [{ cert_chain: cert, private_key: key }],
        requireClientCert,
      ),
      channelTo(address) {
        const host = address.replace(/:\d+$|[[\]]/g, '');
        // A process also calls itself, on a loopback address that its certificate need not name.
        const verify = {
          checkServerIdentity: (_: string, peer: Parameters<typeof checkServerIdentity>[1]) =>
            peer.fingerprint256 === own ? undefined : checkServerIdentity(host, peer),
        };
        // TLS does not allow an address as the server's name.
        return {
          credentials: credentials.createSsl(ca, key, cert, verify),
          options: /^[\d.]+$|:/.test(host) ? { 'grpc.ssl_target_name_override': 'localhost' } : {},
        };
      },
    };
  } catch (cause) {
    throw new CapstanError('invalid_settings', `Cannot use grpcTls: ${messageOf(cause)}.`, { cause });
  }
}
