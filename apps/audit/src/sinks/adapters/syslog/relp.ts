import { PartialDelivery } from '../adapter.js';
import { DroppedConnection, type Connection } from './connection.js';
import { decodeFrame, encodeFrame, type Frame } from './relp-frames.js';

/** The most messages that may be unacknowledged at once. */
const WINDOW = 256;
const CLOSE_WAIT_MS = 1000;
// The specification is for version 1, but 0 is the one that rsyslog and other receivers speak.
const OFFERS = 'relp_version=0\nrelp_software=capstan\ncommands=syslog';
const OPEN_TXNR = 1;
const FIRST_MESSAGE_TXNR = 2;

/** Reads the next response, and throws unless it is a success. One received before the connection failed counts. */
async function readSuccess(connection: Connection): Promise<Frame> {
  const hasFrame = (): boolean => decodeFrame(connection.received) !== undefined;
  let decoded;
  while (!(decoded = decodeFrame(connection.received)))
    await connection.until(hasFrame).catch((error: unknown) => {
      if (!hasFrame()) throw error;
    });
  const { frame, rest } = decoded;
  connection.received = rest;
  if (frame.command !== 'rsp') throw connection.dropped('It closed the RELP session');
  const [status = ''] = frame.data.split('\n', 1);
  if (!/^200(?: |$)/.test(status))
    throw new Error(`It answered ${connection.destination.redact(status) || 'with no status'}.`);
  return frame;
}

async function open(connection: Connection): Promise<void> {
  await connection.write(encodeFrame({ txnr: OPEN_TXNR, command: 'open', data: OFFERS }));
  const { txnr, data } = await readSuccess(connection);
  if (txnr !== OPEN_TXNR || !/^relp_version=/m.test(data) || !/^commands=(?:.*,)?syslog(?:,|$)/m.test(data))
    throw new Error('It does not offer syslog over RELP.');
}

/** Rewords a dropped connection for an open session, where the client certificate is no longer a likely cause. */
const explain = (error: unknown, message = ''): unknown =>
  error instanceof DroppedConnection
    ? new DroppedConnection(
        `${error.what} before it acknowledged a message of ${Buffer.byteLength(message)} bytes`,
        'It may be restarting. If that size is over its limit, lower maxMessageBytes.',
      )
    : error;

/** Resolves once every message has its `rsp 200`. Throws a `PartialDelivery` if only the first ones have. */
export async function sendRelp(connection: Connection, messages: string[]): Promise<void> {
  await open(connection);
  const awaited = new Set<number>();
  let sent = 0;
  try {
    while (sent < messages.length || awaited.size > 0) {
      if (sent < messages.length && awaited.size <= WINDOW / 2) {
        const frames = messages.slice(sent, sent + WINDOW / 2).map((data) => {
          const txnr = FIRST_MESSAGE_TXNR + sent++;
          awaited.add(txnr);
          return encodeFrame({ txnr, command: 'syslog', data });
        });
        // A write error is ignored here: the next read throws it, after the responses that arrived before it.
        await connection.write(frames.join('')).catch(() => undefined);
      } else if (!awaited.delete((await readSuccess(connection)).txnr))
        throw new Error('It acknowledged a message that was not waiting for that.');
    }
  } catch (error) {
    const acknowledged = Math.min(...awaited) - FIRST_MESSAGE_TXNR;
    const cause = explain(error, messages[acknowledged]);
    throw acknowledged > 0 ? new PartialDelivery(acknowledged, cause) : cause;
  }

  try {
    await connection.write(encodeFrame({ txnr: FIRST_MESSAGE_TXNR + sent, command: 'close', data: '' }));
    await connection.until(() => connection.received.length > 0, CLOSE_WAIT_MS);
  } catch {
    // Every message is acknowledged, so how the session ends does not matter.
  }
}
