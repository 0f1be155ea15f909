import { truncate } from '@capstan/text';
import { events } from './catalogue.js';
import type { CapstanEvent, DataOf } from './envelope.js';

/** An event's `subject` for a decision. */
export const decisionSubject = ({ resource }: Pick<DataOf<typeof events.decisionMade>, 'resource'>): string =>
  truncate(resource.id, 500);

/** A batch of decisions as one `decision.made` event for each; any other event as it is. */
export function unbatched(event: CapstanEvent): CapstanEvent[] {
  const { decisions } = (event.type === events.batchDecided.type ? (event.data ?? {}) : {}) as Partial<
    DataOf<typeof events.batchDecided>
  >;
  return (
    decisions?.map((data) => ({
      ...event,
      type: events.decisionMade.type,
      id: data.decisionId,
      subject: decisionSubject(data),
      data,
    })) ?? [event]
  );
}
