import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { isSigningSecret } from '@capstan/crypto';
import { CapstanError, messageOf } from '@capstan/errors';
import { checkAddresses } from '@capstan/outbound';
import { ADAPTERS } from './adapters/index.js';
import { usesTls } from './client-certificate.js';
import type { OpenSink } from './sink-secrets.js';

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;
const PRIVATE_KEY = /-----BEGIN [A-Z ]*PRIVATE KEY-----.*?(?:-----END [A-Z ]*PRIVATE KEY-----|$)/gs;

function refuse(message: string): never {
  throw new CapstanError('invalid_request', message);
}

function parseOrRefuse<Value>(parse: () => Value, message: string): Value {
  try {
    return parse();
  } catch {
    return refuse(message);
  }
}

function checkUrl({ type, url }: OpenSink): void {
  const [{ protocol, hostname, port, username, password }, { protocols }] = [new URL(url), ADAPTERS[type]];
  if (!protocols.includes(protocol) || !hostname)
    refuse(`The URL of a ${type} sink starts with ${protocols.map((each) => `${each}//`).join(' or ')}.`);
  if (protocol.startsWith('relp') && !port) refuse('RELP has no standard port. Give one in the URL.');
  if (username || password) refuse('A URL cannot hold a user name or password. Give the sink a secret instead.');
  checkAddresses(hostname);
}

/**
 * Validates the client certificate and its key. Returns only the certificates, since a PEM file often holds the key as
 * well and certificates are shown in lists.
 */
function checkClientCertificate({ url, cert, key }: OpenSink): string | undefined {
  if (cert === undefined) return key === undefined ? undefined : refuse('A private key needs its client certificate.');
  if (!usesTls(new URL(url))) refuse('A client certificate needs a URL with TLS: https://, tls:// or relp+tls://.');
  const unreadable = 'The client certificate is not a certificate in PEM.';
  const chain = (cert.match(CERTIFICATE) ?? []).map((pem) => parseOrRefuse(() => new X509Certificate(pem), unreadable));
  const [leaf = refuse(unreadable)] = chain;
  if (key === undefined) refuse('A client certificate needs its private key.');
  const privateKey = parseOrRefuse(
    () => createPrivateKey({ key, passphrase: '' }),
    'The private key is not a key in PEM, or it has a passphrase.',
  );
  if (!leaf.checkPrivateKey(privateKey)) refuse('The private key does not match the client certificate.');
  const certificates = chain.map((each) => each.toString()).join('');
  try {
    createSecureContext({ cert: certificates, key });
  } catch (error) {
    refuse(`TLS cannot use the client certificate: ${messageOf(error)}.`);
  }
  return certificates;
}

/** Refuses a sink that cannot work. Returns it as it is to be stored. */
export function checkSink(sink: OpenSink): OpenSink {
  const { type, secret, ca, maxMessageBytes } = sink;
  const { needs } = ADAPTERS[type];
  checkUrl(sink);
  if (needs && secret === undefined) refuse(`A ${type} sink needs ${needs} as its secret.`);
  if (type === 'webhook' && !isSigningSecret(secret ?? ''))
    refuse('A signing secret is "whsec_" and 24 to 64 bytes in base64. Leave it out to have one made.');
  if (maxMessageBytes !== undefined && type !== 'syslog') refuse('Only a syslog sink takes maxMessageBytes.');
  if (ca !== undefined) parseOrRefuse(() => new X509Certificate(ca), 'The CA is not a certificate in PEM.');
  return { ...sink, ca: ca?.replace(PRIVATE_KEY, ''), cert: checkClientCertificate(sink) };
}
