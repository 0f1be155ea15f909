import { X509Certificate } from 'node:crypto';

export const usesTls = ({ protocol }: URL): boolean => ['https:', 'tls:', 'relp+tls:'].includes(protocol);

/** Guesses why a receiver dropped a TLS connection from the sink's client certificate, since many give no reason. */
export function certificateAdvice(cert: string | undefined, isKnownToAsk = false): string {
  if (cert === undefined)
    return isKnownToAsk
      ? 'It asked for a client certificate, and the sink has none.'
      : 'It may require a client certificate, and the sink has none.';
  const { validFrom, validTo } = new X509Certificate(cert);
  if (Date.parse(validTo) < Date.now()) return `The sink's client certificate expired on ${validTo}.`;
  if (Date.parse(validFrom) > Date.now()) return `The sink's client certificate is not valid before ${validFrom}.`;
  return "It may not trust the sink's client certificate, or not permit its name.";
}

/** The name of the TLS alert that an OpenSSL message reports, such as `unknown ca`. */
export const alertIn = (message: string): string | undefined => /(?:ssl|tls)\S* alert ([a-z ]+)/i.exec(message)?.[1];
