import { pageOf, Violation, ViolationQuery } from '@capstan/api';
import { Download, route, type Route } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { PROTOBUF, readSpans } from './otlp.js';
import type { TraceChecks } from './trace-checks.js';

export function traceRoutes(checks: TraceChecks, { traceBytes }: Limits): Route[] {
  return [
    route({
      method: 'POST',
      path: '/v1/traces',
      summary: 'OTLP/HTTP, as protobuf or JSON: judge GenAI spans after the fact',
      access: 'authenticated',
      body: PROTOBUF,
      bodyLimit: { bytes: traceBytes, setting: 'limits.traceBytes' },
      response: PROTOBUF,
      async handle({ caller, headers, body }) {
        const type = headers['content-type']?.split(';')[0]?.trim().toLowerCase() ?? '';
        await checks.review(caller, await readSpans(body, type, headers['content-encoding'] ?? 'identity', traceBytes));
        return new Download(type === PROTOBUF ? '' : '{}', type);
      },
    }),
    route({
      method: 'GET',
      path: '/v1/violations',
      summary: 'List what trace checks found in the last 30 days, newest first',
      access: ['reviewer', 'auditor'],
      query: ViolationQuery,
      response: pageOf(Violation),
      handle: ({ caller, query }) => checks.list(caller.workspace, query),
    }),
  ];
}
