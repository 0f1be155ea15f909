import { randomUUID } from 'node:crypto';
import type { CapstanEvent, EventDefinition } from '@capstan/events';
import { currentTraceparent, newTraceparent } from '../tracing.js';

export interface EventOptions<Data> {
  workspace: string;
  data: NoInfer<Data>;
  /** `data` as JSON, where the publisher has that already. */
  dataJson?: string;
  /** What the event is about, such as a reference or a source's name. */
  subject?: string;
  /** Default: the service itself. */
  actor?: string;
  id?: string;
  /** Default: the current trace. */
  traceparent?: string | undefined;
}

let lastTime = { ms: 0, text: '' };

/** Many events share a millisecond, and formatting it is a fair part of making one. */
function timeNow(): string {
  const ms = Date.now();
  if (ms !== lastTime.ms) lastTime = { ms, text: new Date(ms).toISOString() };
  return lastTime.text;
}

export function createEvent<Data>(
  service: string,
  { type }: EventDefinition<Data>,
  options: EventOptions<Data>,
): CapstanEvent<Data> {
  return {
    specversion: '1.0',
    id: options.id ?? randomUUID(),
    source: `/capstan/${service}`,
    type,
    subject: options.subject,
    time: timeNow(),
    datacontenttype: 'application/json',
    workspace: options.workspace,
    actor: options.actor ?? `Service:${service}`,
    traceparent: options.traceparent ?? currentTraceparent() ?? newTraceparent(),
    data: options.data,
  };
}
