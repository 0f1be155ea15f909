import { timingSafeEqual } from 'node:crypto';
import { signatureOf } from '@capstan/crypto';
import { CapstanError } from '@capstan/errors';

const TOLERANCE_SECONDS = 300;

type HeaderSource = { get(name: string): string | null } | Record<string, string | string[] | undefined>;

/** Verifies the signature of an audit sink or approval webhook, and returns its JSON. `body` must be the raw body. */
export function verifyWebhook(secret: string, headers: HeaderSource, body: string | Uint8Array): unknown {
  const [id, timestamp, signatures] = ['id', 'timestamp', 'signature'].map((part) => {
    const value =
      typeof headers.get === 'function'
        ? headers.get(`webhook-${part}`)
        : (headers as Record<string, unknown>)[`webhook-${part}`];
    return typeof value === 'string' ? value : undefined;
  });
  const refusal = (message: string): CapstanError => new CapstanError('unauthenticated', message);
  if (!secret) throw refusal("The webhook's secret is empty.");
  if (!id || !timestamp || !signatures) throw refusal('The webhook is not signed.');
  if (!(Math.abs(Date.now() / 1000 - Number(timestamp)) <= TOLERANCE_SECONDS))
    throw refusal(`The webhook's time is more than ${TOLERANCE_SECONDS} s from now.`);
  const expected = Buffer.from(signatureOf(secret, id, timestamp, body));
  const fits = (given: Buffer): boolean => given.length === expected.length && timingSafeEqual(given, expected);
  if (!signatures.split(' ').some((signature) => fits(Buffer.from(signature))))
    throw refusal("The webhook's signature does not match.");
  return JSON.parse(Buffer.from(body).toString());
}
