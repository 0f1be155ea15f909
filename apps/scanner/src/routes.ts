import { line, pageOf, PageQuery, Scan, ScanReport } from '@capstan/api';
import { route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { ScanStore } from './scan-store.js';

const access = ['publisher', 'reviewer', 'auditor'] as const;

export function scanRoutes(store: ScanStore): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/scans',
      summary: 'List scans, newest first',
      access,
      query: PageQuery.extend({ ref: line(1000).optional(), verdict: Scan.shape.verdict.optional() }),
      response: pageOf(Scan),
      handle: ({ caller, query }) => store.list(caller.workspace, query),
    }),
    route({
      method: 'GET',
      path: '/v1/scans/:id',
      summary: 'Show a scan with its findings',
      access,
      params: z.object({ id: z.uuid() }),
      response: ScanReport,
      handle: ({ caller, params }) => store.report(caller.workspace, params.id),
    }),
  ];
}
