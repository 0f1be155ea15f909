import { plural } from '@capstan/text';
import type { SinkAdapter } from '../adapter.js';
import { Connection } from './connection.js';
import { toMessage } from './message.js';
import { sendPlain } from './plain.js';
import { sendRelp } from './relp.js';

/** rsyslog's default limit. It cuts a longer message and still acknowledges it, so only shorter ones are safe. */
const RELP_MESSAGE_BYTES = 8096;

export const syslog: SinkAdapter = {
  protocols: ['tls:', 'tcp:', 'relp+tls:', 'relp:'],
  // Large, since plain syslog waits for a second after each delivery.
  batch: { entries: 10_000, bytes: 8 << 20 },
  async deliver(entries, destination) {
    const isRelp = destination.url.protocol.startsWith('relp');
    const { maxMessageBytes = isRelp ? RELP_MESSAGE_BYTES : Infinity } = destination;
    const messages = entries.map((entry) => toMessage(entry, maxMessageBytes));
    const send = isRelp ? sendRelp : sendPlain;
    const connection = new Connection(destination);
    try {
      await connection.ready();
      await send(
        connection,
        messages.map(({ text }) => text),
      );
    } finally {
      connection.destroy();
    }
    const shortened = messages.filter(({ isWhole }) => !isWhole).length;
    return shortened === 0
      ? undefined
      : `${plural(shortened, 'entry', 'entries')} over ${maxMessageBytes} bytes went without data. Raise the receiver's limit, then maxMessageBytes.`;
  },
};
