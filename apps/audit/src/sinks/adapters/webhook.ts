import { signedHeaders } from '@capstan/crypto';
import { isWebPage } from '@capstan/outbound';
import type { Answer, SinkAdapter } from './adapter.js';

/** Detects a proxy's login page by its password field. Any other body counts as the receiver's own answer. */
const isLoginPage = ({ bytes }: Answer): boolean =>
  isWebPage(bytes) && /\stype=["']?password\b/i.test(bytes.toString());

/** Standard Webhooks: one signed call for each event, under the event's id, so that a receiver can tell a repeat. */
export const webhook: SinkAdapter = {
  protocols: ['https:', 'http:'],
  batch: { entries: 1, bytes: 1 << 20 },
  async deliver(entries, destination) {
    const { url, secret = '' } = destination;
    for (const { event, body } of entries) {
      const answer = await destination.post(url, signedHeaders(secret, encodeURIComponent(event.id), body), body);
      if (isLoginPage(answer)) throw new Error('It answered with a login page. A proxy may be in the way.');
    }
    return undefined;
  },
};
