import { Approval } from '@capstan/api';
import type { DataOf, events } from '@capstan/events';
import type { Approval as Row } from '../../generated/client.js';

export function toApproval(row: Row): Approval {
  const { status, expiresAt, createdAt, trustedUntil, request } = row;
  // The sweep that stores the expiry may be a second behind.
  const hasLapsed = (status === 'pending' || status === 'approved') && expiresAt.getTime() <= Date.now();
  return Approval.parse({
    ...row,
    request: JSON.parse(request) as unknown,
    session: row.session === null ? undefined : (JSON.parse(row.session) as unknown),
    status: hasLapsed ? 'expired' : status,
    createdAt: createdAt.toISOString(),
    expiresAt: expiresAt.toISOString(),
    trustedUntil: trustedUntil?.toISOString(),
  });
}

/** The approval as events describe it. The request's arguments are left out: the decision's event has them. */
export function summaryOf({
  id,
  status,
  request,
  approvers,
  expiresAt,
}: Approval): DataOf<typeof events.approvalExpired> {
  return { approvalId: id, status, principalId: request.principal.id, action: request.action, approvers, expiresAt };
}
