import { hostname } from 'node:os';
import { truncate } from '@capstan/text';
import { isAlarming, withoutData, type SinkEntry } from '../adapter.js';

const AUDIT_FACILITY = 13;
const HOST = hostname().replace(/[^!-~]/g, '') || '-';

/** An RFC 5424 message. An entry that does not fit goes without its data, so that the receiver still gets whole JSON. */
export function toMessage({ event, body }: SinkEntry, maxBytes: number): { text: string; isWhole: boolean } {
  const priority = AUDIT_FACILITY * 8 + (isAlarming(event) ? 4 : 6);
  const id = event.type.replace(/^capstan\.|[^!-~]/g, '').slice(0, 32);
  const header = `<${priority}>1 ${new Date(event.time).toISOString()} ${HOST} capstan - ${id || '-'} - `;
  const fits = (json: string): boolean => header.length + Buffer.byteLength(json) <= maxBytes;
  if (fits(body)) return { text: header + body, isWhole: true };

  let short = withoutData({ event });
  // These are the other members whose length a caller decides.
  if (!fits(short.body))
    short = withoutData({ event: { ...event, subject: undefined, actor: truncate(event.actor, 40) } });
  return { text: header + short.body, isWhole: false };
}
