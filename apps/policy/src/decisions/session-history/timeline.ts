import type { Page, TimelineEntry } from '@capstan/api';
import { events, type CapstanEvent, type DataOf } from '@capstan/events';
import type { auditProto } from '@capstan/grpc';
import { cutPage } from '@capstan/runtime';
import { truncate } from '@capstan/text';

/** Undefined for an event that the timeline does not show. The context is left out, as it is for a single decision. */
function toTimelineEntry({ index, event }: auditProto.SessionEntry): TimelineEntry | undefined {
  const { type, time, actor, data } = JSON.parse(event) as CapstanEvent;
  if (type === events.labelCleared.type) {
    const { label, reason } = data as DataOf<typeof events.labelCleared>;
    return { kind: 'clearing', index, time, label, reason, by: actor.replace(/^Client:/, '') };
  }
  if (type !== events.decisionMade.type) return undefined;
  const made = data as DataOf<typeof events.decisionMade>;
  const { principal, action, resource, outcome, reasons, warnings, approvalId, callId, observed } = made;
  return {
    kind: 'decision',
    id: made.decisionId,
    index,
    time,
    principal: { type: principal.type, id: principal.id },
    action,
    resource: { type: resource.type, id: truncate(resource.id, 1000) },
    outcome,
    reasons,
    warnings,
    approvalId,
    callId,
    observed,
    marks: made.marks ?? [],
    redact: made.redact ?? [],
  };
}

export async function timelineOf(
  pages: AsyncIterable<auditProto.ReadSessionResponse>,
  limit: number,
): Promise<Page<TimelineEntry>> {
  const shown: TimelineEntry[] = [];
  for await (const { entries } of pages)
    if (shown.push(...entries.flatMap((entry) => toTimelineEntry(entry) ?? [])) > limit) break;
  return cutPage(
    shown,
    limit,
    ({ index }) => index,
    (entry) => entry,
  );
}
