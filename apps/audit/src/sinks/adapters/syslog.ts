import { connect as connectTcp } from 'node:net';
import { hostname } from 'node:os';
import { finished } from 'node:stream/promises';
import { connect as connectTls } from 'node:tls';
import { checkAddresses, guardedLookup } from '@capstan/outbound';
import { isAlarming, type Delivered, type SinkAdapter } from './adapter.js';

const AUDIT_FACILITY = 13;
const SILENCE_MS = 30_000;

/** An RFC 5424 message, framed by its length as in RFC 5425, so that nothing in it can start another. */
function toFrame({ event, body }: Delivered): string {
  const priority = AUDIT_FACILITY * 8 + (isAlarming(event) ? 4 : 6);
  const id = event.type.replace(/^capstan\.|[^!-~]/g, '').slice(0, 32);
  const message = `<${priority}>1 ${new Date(event.time).toISOString()} ${hostname().replace(/[^!-~]/g, '') || '-'} capstan - ${id || '-'} - ${body}`;
  return `${Buffer.byteLength(message)} ${message}`;
}

/** Syslog has no acknowledgement. The nearest thing is a receiver that reads to the end and closes in order. */
export const syslog: SinkAdapter = {
  protocols: ['tls:', 'tcp:'],
  batch: { entries: 1000, bytes: 1 << 20 },
  async deliver(entries, { url, ca, signal }) {
    const [host, isSecure] = [url.hostname.replace(/^\[|\]$/g, ''), url.protocol === 'tls:'];
    checkAddresses(host);
    const options = { host, port: Number(url.port) || (isSecure ? 6514 : 514), lookup: guardedLookup };
    const socket = isSecure ? connectTls({ ...options, ca }) : connectTcp(options);
    socket.setTimeout(SILENCE_MS, () => socket.destroy(new Error(`It was silent for ${SILENCE_MS / 1000} s.`)));
    socket
      .on('error', () => undefined)
      .resume()
      .end(entries.map(toFrame).join(''));
    try {
      await finished(socket, { signal });
    } finally {
      socket.destroy();
    }
    return undefined;
  },
};
