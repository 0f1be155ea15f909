import { Readable } from 'node:stream';
import {
  AuditCount,
  AuditCountsQuery,
  AuditEntry,
  AuditExportQuery,
  AuditFilter,
  AuditQuery,
  AuditReport,
  AuditTailQuery,
  DataFlowReport,
  DataFlowReportQuery,
  pageOf,
} from '@capstan/api';
import { asyncApiDocument } from '@capstan/events';
import { cutPage, decodeCursor, Download, route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { Transaction } from '../database.js';
import type { Journal } from '../log/journal.js';
import { dataFlowReportOf } from './data-flow-report.js';
import { csv, jsonLines, wholeLog } from './export.js';
import { ownDecisionRoute } from './own-decision.js';
import { Reader, type Row } from './reader.js';
import { countsOf, reportOf } from './summaries.js';
import { tail } from './tail.js';
import { toAuditEntry } from './views.js';

const reading = { method: 'GET', access: ['auditor'] } as const;
const streamOf = (text: AsyncIterable<string>): Readable => Readable.from(text, { objectMode: false });

export function queryRoutes(prisma: Transaction, journal: Journal, stopping: AbortSignal): Route[] {
  return [
    ownDecisionRoute(prisma),
    route({
      ...reading,
      path: '/v1/audit/entries',
      summary: 'List journal entries, newest first',
      query: AuditQuery,
      response: pageOf(AuditEntry),
      async handle({ caller, query: { limit, cursor, oldestFirst, ...filter } }) {
        const reader = new Reader(prisma, caller.workspace);
        const [last, size] = [decodeCursor(cursor, z.int().min(0)), await reader.size()];
        // A decision's own entry comes before the admission that cites it.
        const isAscending = oldestFirst || filter.decisionId !== undefined;
        const [start, end] = isAscending ? [(last ?? -1) + 1, size] : [0, Math.min(last ?? size, size)];
        const rows: Row[] = [];
        for await (const page of reader.matching(filter, { start, end, isAscending }, limit + 1))
          if (rows.push(...page) > limit) break;
        return cutPage(rows, limit, ({ index }) => index, toAuditEntry);
      },
    }),
    route({
      ...reading,
      path: '/v1/audit/counts',
      summary: 'Count entries over time; intervals without any are left out',
      query: AuditCountsQuery,
      response: pageOf(AuditCount),
      handle: async ({ caller, query }) => ({ items: await countsOf(prisma, caller.workspace, query) }),
    }),
    route({
      ...reading,
      path: '/v1/audit/report',
      summary: 'Sum up a period by control',
      query: AuditFilter.pick({ since: true, until: true }),
      response: AuditReport,
      async handle({ caller: { workspace }, query: { since, until = new Date().toISOString() } }) {
        const checkpoint = await journal.head(workspace);
        return {
          workspace,
          since,
          until,
          pruned: checkpoint.pruned,
          checkpoint,
          ...(await reportOf(prisma, workspace, { since, until }, checkpoint.size)),
        };
      },
    }),
    route({
      method: 'GET',
      path: '/v1/audit/data-flow',
      summary: 'Sum up what the data-flow pack would have held while it was observed; by default, in the last week',
      access: ['reviewer', 'auditor'],
      query: DataFlowReportQuery,
      response: DataFlowReport,
      handle: ({ caller, query }) => dataFlowReportOf(prisma, caller.workspace, query),
    }),
    route({
      ...reading,
      path: '/v1/audit/export',
      summary: 'Stream entries, oldest first. JSON Lines without a filter can be verified',
      query: AuditExportQuery,
      response: 'application/x-ndjson',
      handle({ caller: { workspace }, query: { format, ...filter } }) {
        const reader = new Reader(prisma, workspace);
        const headers = { 'content-disposition': `attachment; filename="journal.${format}"` };
        if (format === 'csv') return new Download(streamOf(csv(reader, filter)), 'text/csv; charset=utf-8', headers);
        const lines = Object.keys(filter).length > 0 ? jsonLines(reader, filter) : wholeLog(journal, reader, workspace);
        return new Download(streamOf(lines), 'application/x-ndjson', headers);
      },
    }),
    route({
      ...reading,
      path: '/v1/audit/tail',
      summary: 'Follow new entries as server-sent events; reconnect with Last-Event-ID',
      query: AuditTailQuery,
      response: 'text/event-stream',
      handle({ caller, headers, query: { after, ...filter } }) {
        const position = AuditTailQuery.shape.after.safeParse(headers['last-event-id']).data ?? after;
        const events = tail(new Reader(prisma, caller.workspace), filter, position, stopping);
        return new Download(streamOf(events), 'text/event-stream', {
          'cache-control': 'no-store',
          'x-accel-buffering': 'no',
        });
      },
    }),
    route({
      method: 'GET',
      path: '/asyncapi.json',
      summary: 'The events, as an AsyncAPI document',
      access: 'public',
      response: 'application/json',
      handle: () => new Download(JSON.stringify(asyncApiDocument()), 'application/json'),
    }),
  ];
}
