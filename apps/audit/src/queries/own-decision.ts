import { RecordedDecision } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events, type CapstanEvent, type DataOf } from '@capstan/events';
import { actorOf, hasRole, route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { Transaction } from '../database.js';
import { keyOf } from '../log/terms.js';
import { parseBody } from './views.js';

type Made = CapstanEvent<DataOf<typeof events.decisionMade>>;

/** The one part of the journal that needs no role: what a denial links to. */
export const ownDecisionRoute = (prisma: Transaction): Route =>
  route({
    method: 'GET',
    path: '/v1/audit/decisions/:id',
    summary: 'Show why a decision went as it did: any for a reviewer or an auditor, and else your own',
    access: 'authenticated',
    params: z.object({ id: z.uuid() }),
    response: RecordedDecision,
    async handle({ caller, params: { id } }) {
      const { workspace, subject } = caller;
      const row = await prisma.entry.findFirst({
        where: { workspace, eventKey: keyOf(workspace, id.toLowerCase()) },
        select: { index: true, body: true },
      });
      const event = parseBody(row?.body ?? null);
      const made = event.type === events.decisionMade.type ? (event as Made) : undefined;
      const isOwn = made?.actor === actorOf(caller) || made?.data.principal.id === subject;
      if (!row || !made || !(isOwn || hasRole(caller, ['reviewer', 'auditor'])))
        throw new CapstanError(
          'not_found',
          `The journal has no decision ${id} of yours. A new one takes a moment to arrive, and one made offline waits for its upload.`,
        );
      // The context is left out: for a result that was withheld, it holds that very result.
      const { principal, action, resource, outcome, reasons, warnings, policyVersion, approvalId, callId } = made.data;
      return {
        id,
        index: Number(row.index),
        time: made.time,
        principal: { type: principal.type, id: principal.id },
        action,
        resource: { type: resource.type, id: resource.id },
        outcome,
        reasons,
        warnings,
        policyVersion,
        approvalId,
        callId,
        sessionId: made.data.sessionId,
      };
    },
  });
