import { setImmediate as yieldToDecisions } from 'node:timers/promises';
import { Violation, type Identity, type Page, type ViolationQuery } from '@capstan/api';
import { events } from '@capstan/events';
import { controlsOf } from '@capstan/policy-evaluator';
import { actorOf, cutPage, decodeCursor, hasRole, stableIdOf } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import { storable, truncate } from '@capstan/text';
import { z } from 'zod';
import type { PolicyDatabase } from '../../database.js';
import type { Agents } from '../../identity/index.js';
import type { PolicyStore } from '../../policies/index.js';
import type { PrincipalAttributes } from '../principal-attributes.js';
import type { Trust } from '../trust.js';
import type { Span } from './otlp.js';
import { agentIn, modelIn, requestOf, toolIn } from './span-request.js';

const KEPT_MS = 30 * 86_400_000;

interface CheckParts {
  database: PolicyDatabase;
  store: PolicyStore;
  agents: Agents;
  principals: PrincipalAttributes;
  trust: Trust;
}

/** Evaluates policies on GenAI spans after the fact, and stores the violations. The spans themselves are not kept. */
export class TraceChecks {
  constructor(private readonly parts: CheckParts) {}

  async review(caller: Identity, spans: Span[]): Promise<void> {
    const { database, trust } = this.parts;
    const { workspace } = caller;
    const found = new Map<string, Violation>();
    for (const span of spans) {
      const violation = this.violationOf(caller, span);
      if (violation) found.set(violation.id, violation);
      await yieldToDecisions();
    }
    if (found.size === 0) return;
    await database.transaction(async (transaction, emit) => {
      const rows = await transaction.violation.createManyAndReturn({
        data: [...found.values()].map((each) => ({
          id: each.id,
          workspace,
          principal: storable(each.principal.id),
          body: JSON.stringify(each),
        })),
        skipDuplicates: true,
        select: { id: true },
      });
      const fresh = rows.flatMap(({ id }) => found.get(id) ?? []);
      for (const data of fresh) {
        const { traceId, spanId } = data.span;
        const traceparent = traceId.length + spanId.length === 48 ? `00-${traceId}-${spanId}-01` : undefined;
        const { id: violationId, ...found } = data;
        emit(events.violationFound, {
          workspace,
          actor: actorOf(caller),
          subject: violationId,
          traceparent,
          data: { violationId, ...found },
        });
      }
      const serious = fresh.filter(({ reasons }) => reasons.length > 0);
      const outcomes = [...new Set(serious.map(({ principal }) => principal.id))].map((agent) => {
        const evidence = serious.filter(({ principal }) => principal.id === agent).map(({ id }) => id);
        return { workspace, agent, cause: 'violation' as const, count: evidence.length, evidence };
      });
      await trust.apply(transaction, emit, outcomes);
    });
  }

  async list(workspace: string, { principal, limit, cursor }: ViolationQuery): Promise<Page<Violation>> {
    const rows = await this.parts.database.prisma.violation.findMany({
      where: { workspace, principal, sequence: { lt: decodeCursor(cursor, z.int()) } },
      orderBy: { sequence: 'desc' },
      take: limit + 1,
    });
    return cutPage(
      rows,
      limit,
      ({ sequence }) => Number(sequence),
      ({ body }) => Violation.parse(JSON.parse(body)),
    );
  }

  /** Deletes violations older than 30 days. The journal keeps them for longer. */
  async sweep(): Promise<void> {
    await this.parts.database.prisma.violation.deleteMany({
      where: { foundAt: { lt: new Date(Date.now() - KEPT_MS) } },
    });
  }

  private violationOf(caller: Identity, span: Span): Violation | undefined {
    const { store, agents, principals } = this.parts;
    const { workspace } = caller;
    const { evaluator, guards, version } = store.inForce(workspace);
    // An enforcer, such as a collector, reports for the agents that its spans name. For anyone else the principal is
    // the caller.
    const named = hasRole(caller, ['enforcer']) ? agentIn(span) : undefined;
    const { principal } = principals.requestOf(caller, {
      principal: named === undefined ? undefined : { type: 'Client', id: named },
      action: 'review_span',
      resource: { type: 'Span', id: '' },
    });
    const request = requestOf(span, guards, {
      isAgent: agents.find(workspace, principal.id) !== undefined,
      couldCall: (id) => evaluator.couldAllow({ principal, action: 'call_tool', resource: { type: 'Tool', id } }),
    });
    const { reasons, warnings, policies } = evaluator.evaluate({ ...request, principal }).violations();
    if (policies.length === 0) return undefined;
    const { traceId, spanId, name } = span;
    const masked = maskValue(
      { name, model: modelIn(span), tool: toolIn(span), reasons, warnings },
      { personalData: true },
    );
    return {
      id: stableIdOf(workspace, principal.id, traceId, spanId),
      principal: { type: principal.type, id: maskValue(principal.id) },
      span: { traceId, spanId, name: truncate(masked.name, 200), model: masked.model, tool: masked.tool },
      reasons: masked.reasons,
      warnings: masked.warnings,
      controls: controlsOf({ policies }),
      policyVersion: version,
      foundAt: new Date().toISOString(),
    };
  }
}
