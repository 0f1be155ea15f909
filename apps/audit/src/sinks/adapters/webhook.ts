import { signedHeaders } from '@capstan/webhook-signing';
import type { SinkAdapter } from './adapter.js';

/** Standard Webhooks: one signed call for each event, under the event's id, so that a receiver can tell a repeat. */
export const webhook: SinkAdapter = {
  protocols: ['https:', 'http:'],
  batch: { entries: 1, bytes: 1 << 20 },
  async deliver(entries, destination) {
    const { url, secret = '' } = destination;
    for (const { event, body } of entries)
      await destination.post(url, signedHeaders(secret, encodeURIComponent(event.id), body), body);
    return undefined;
  },
};
