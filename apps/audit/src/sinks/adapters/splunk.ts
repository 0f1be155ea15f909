import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseAnswer, withPath, type SinkAdapter } from './adapter.js';

const ACK_WAIT_MS = 300_000;
// A token with indexer acknowledgement refuses a request that names no channel.
const channel = randomUUID();

export const splunk: SinkAdapter = {
  protocols: ['https:', 'http:'],
  needs: 'an HTTP Event Collector token',
  // Splunk Cloud takes 1 MB in a request.
  batch: { entries: 500, bytes: 800_000 },
  async deliver(entries, destination) {
    const url = withPath(destination.url, '/services/collector/event');
    const headers = {
      authorization: `Splunk ${destination.secret ?? ''}`,
      'content-type': 'application/json',
      'x-splunk-request-channel': channel,
    };
    const events = entries.map(
      ({ event, body }) =>
        `{"time":${Date.parse(event.time) / 1000},"source":"capstan","sourcetype":"capstan:event","event":${body}}`,
    );
    const { code, ackId } = parseAnswer(await destination.post(url, headers, events.join('\n')));
    if (ackId === undefined && code !== 0) throw new Error('It did not answer as an HTTP Event Collector does.');

    const ackUrl = new URL(`${url.pathname.replace(/\/collector.*/, '/collector/ack')}?channel=${channel}`, url);
    for (let waited = 0; typeof ackId === 'number';) {
      const { acks } = parseAnswer(await destination.post(ackUrl, headers, JSON.stringify({ acks: [ackId] })));
      if ((acks as Record<number, unknown> | undefined)?.[ackId] === true) break;
      if (waited > ACK_WAIT_MS) throw new Error('It did not acknowledge indexing in five minutes.');
      const pause = Math.min(250 + waited, 10_000);
      waited += await sleep(pause, pause, { signal: destination.signal });
    }
    return undefined;
  },
};
