import type { Decision } from '@capstan/api';
import { contentDigest } from '@capstan/capability';
import type { AccessRequest } from '@capstan/cedar-engine';
import type { DataOf, events } from '@capstan/events';
import { maskValue } from '@capstan/secrets';

// Leaves room under NATS's default max_payload of 1 MiB.
const MAX_RECORDED_BYTES = 512 * 1024;

/** What the journal keeps of a decision: the request with its secrets masked, or its digest where it is too large. */
export function recordOf(request: AccessRequest, { id, ...decision }: Decision): DataOf<typeof events.decisionMade> {
  const masked = maskValue(request);
  // An evaluation error can quote the value that caused it.
  const outcome = { ...decision, decisionId: id, reasons: maskValue(decision.reasons) };
  const json = JSON.stringify(masked);
  if (Buffer.byteLength(json) <= MAX_RECORDED_BYTES) return { ...outcome, ...masked };

  const { principal, action, resource } = masked;
  return {
    ...outcome,
    principal: { type: principal.type, id: principal.id },
    action,
    resource: { type: resource.type, id: resource.id },
    omittedDigest: contentDigest(json),
  };
}
