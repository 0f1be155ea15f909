import { SILENCE_MS, type Connection } from './connection.js';

/** A receiver that refuses a sender closes within a round trip or two of the handshake. */
const SETTLE_MS = 1000;
const MESSAGES_PER_WRITE = 100;

/**
 * Plain syslog has no acknowledgement, and a receiver closes in the same way whether it refuses or has read everything.
 * What tells them apart is who closes first. So messages count as delivered only if the connection stays open and quiet
 * for a while after them, and the receiver then answers this side's close with its own.
 */
export async function sendPlain(connection: Connection, messages: string[]): Promise<void> {
  const hasSpoken = (): boolean => connection.received.length > 0;
  let length = 0;
  for (let at = 0; at < messages.length && !hasSpoken(); at += MESSAGES_PER_WRITE) {
    // Framed by length as in RFC 5425, so that nothing in a message can start another.
    const frames = messages.slice(at, at + MESSAGES_PER_WRITE).map((text) => `${Buffer.byteLength(text)} ${text}`);
    const text = frames.join('');
    await connection.write(text);
    length += text.length;
  }
  await connection.until(hasSpoken, SETTLE_MS);
  // Megabytes may still lie in the network's buffers, and a slow receiver closes only once it has read them.
  await connection.end(SILENCE_MS * Math.ceil(length / (1 << 20)));
  if (hasSpoken())
    throw new Error('It answered, which a syslog receiver never does. The port may be for TLS, RELP or HTTP.');
}
