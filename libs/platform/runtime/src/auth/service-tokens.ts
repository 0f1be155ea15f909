import { createHmac, timingSafeEqual } from 'node:crypto';

export function serviceToken(secret: string, service: string): string {
  return `service.${service}.${createHmac('sha256', secret).update(`capstan service ${service}`).digest('base64url')}`;
}

/** The service that a token proves, if it is one of ours. */
export function serviceOf(secret: string, token: string): string | undefined {
  const service = /^service\.([a-z]+)\./.exec(token)?.[1];
  if (service === undefined) return undefined;
  const [given, expected] = [Buffer.from(token), Buffer.from(serviceToken(secret, service))];
  return given.length === expected.length && timingSafeEqual(given, expected) ? service : undefined;
}
