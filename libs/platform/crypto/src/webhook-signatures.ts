import { createHmac } from 'node:crypto';

const PREFIX = 'whsec_';

export const toSigningSecret = (bytes: Buffer): string => PREFIX + bytes.toString('base64');

export function signatureOf(secret: string, id: string, timestamp: string, body: string | Uint8Array): string {
  const key = Buffer.from(secret.replace(PREFIX, ''), 'base64');
  return `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64')}`;
}

/** The headers of the Standard Webhooks scheme. A retry keeps its id and gets a new time. */
export function signedHeaders(secret: string, id: string, body: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));

  return {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': signatureOf(secret, id, timestamp, body),
  };
}

export const isSigningSecret = (text: string): boolean => /^whsec_[A-Za-z\d+/]{32,86}={0,2}$/.test(text);

/** The value of ToolHive's `X-ToolHive-Signature`. */
export const toolHiveSignature = (secret: string, timestamp: string, body: string | Buffer): string =>
  `sha256=${createHmac('sha256', secret).update(`${timestamp}.`).update(body).digest('hex')}`;
