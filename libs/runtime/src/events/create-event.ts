import { randomUUID } from 'node:crypto';
import type { CapstanEvent, EventDefinition } from '@capstan/events';
import { currentTraceparent } from '../tracing.js';

export interface EventOptions<Data> {
  workspace: string;
  data: NoInfer<Data>;
  /** What the event is about, such as a reference or a source's name. */
  subject?: string;
  /** Default: the service itself. */
  actor?: string;
  id?: string;
  /** Default: the current trace. */
  traceparent?: string | undefined;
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
    time: new Date().toISOString(),
    datacontenttype: 'application/json',
    workspace: options.workspace,
    actor: options.actor ?? `Service:${service}`,
    traceparent: options.traceparent ?? currentTraceparent(),
    data: options.data,
  };
}
