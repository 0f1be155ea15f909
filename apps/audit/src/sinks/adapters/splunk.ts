import { setTimeout as sleep } from 'node:timers/promises';
import { notAcknowledged } from '../answers.js';
import { withPath, type Answer, type Destination, type SinkAdapter } from './adapter.js';

const RECEIVER = 'an HTTP Event Collector';
const ACK_WAIT_MS = 300_000;
/** 24 and 25 accept the events, and warn that a queue is nearly full. */
const SUCCESS_CODES: unknown[] = [0, 24, 25];

/** The id to wait for, or undefined if the token has no indexer acknowledgement. Throws unless the events were accepted. */
function ackIdOf(answer: Answer, destination: Destination): number | undefined {
  // Both `"ackId": 2` and `"ackID": "2"` are in use.
  const { code, ackID, ackId = ackID } = answer.json ?? {};
  if (ackId === undefined && SUCCESS_CODES.includes(code)) return undefined;
  const isId = (typeof ackId === 'number' || typeof ackId === 'string') && /^\d{1,15}$/.test(String(ackId));
  if (isId && (code === undefined || SUCCESS_CODES.includes(code))) return Number(ackId);
  throw notAcknowledged(answer, RECEIVER, destination);
}

async function awaitIndexing(
  ackId: number,
  ask: (body: string) => Promise<Answer>,
  destination: Destination,
): Promise<void> {
  for (let waited = 0; waited <= ACK_WAIT_MS;) {
    const answer = await ask(JSON.stringify({ acks: [ackId] }));
    const acks = answer.json?.acks;
    if (typeof acks !== 'object' || acks === null) throw notAcknowledged(answer, RECEIVER, destination);
    if ((acks as Record<number, unknown>)[ackId] === true) return;
    const pause = Math.min(250 + waited, 10_000);
    waited += await sleep(pause, pause, { signal: destination.signal });
  }
  throw new Error('It did not acknowledge indexing in five minutes.');
}

export const splunk: SinkAdapter = {
  protocols: ['https:', 'http:'],
  needs: 'an HTTP Event Collector token',
  // Splunk Cloud takes 1 MB in a request.
  batch: { entries: 500, bytes: 800_000 },
  async deliver(entries, destination) {
    const url = withPath(destination.url, '/services/collector/event');
    // Ack ids count up within a channel and restart with Splunk. On a shared channel, one sink could read another's
    // acknowledgement.
    const channel = url.searchParams.get('channel') ?? destination.id;
    const headers = {
      authorization: `Splunk ${destination.secret ?? ''}`,
      'content-type': 'application/json',
      'x-splunk-request-channel': channel,
    };
    const events = entries.map(
      ({ event, body }) =>
        `{"time":${Date.parse(event.time) / 1000},"source":"capstan","sourcetype":"capstan:event","event":${body}}`,
    );
    const ackId = ackIdOf(await destination.post(url, headers, events.join('\n')), destination);
    if (ackId === undefined) return undefined;

    const ackUrl = new URL(url);
    ackUrl.pathname = url.pathname.replace(/\/collector.*/, '/collector/ack');
    ackUrl.searchParams.set('channel', channel);
    await awaitIndexing(ackId, (body) => destination.post(ackUrl, headers, body), destination);
    return undefined;
  },
};
