import type * as Api from '@capstan/api';
import type { Paginated, Query, Transport } from './transport.js';

const pathOf = (id: string): string => `/v1/agent-sessions/${encodeURIComponent(id)}`;

/** The routes for agents' sessions. */
export class SessionClient {
  constructor(private readonly http: Transport) {}

  list(query: Query = {}): Paginated<Api.AgentSession> {
    return this.http.items('/v1/agent-sessions', query);
  }

  show(id: string): Promise<Api.AgentSessionDetail> {
    return this.http.json('GET', pathOf(id));
  }

  timeline(id: string): Paginated<Api.TimelineEntry> {
    return this.http.items(`${pathOf(id)}/calls`);
  }

  clear(id: string, clearing: Api.LabelClearing): Promise<Api.AgentSessionDetail> {
    return this.http.json('POST', `${pathOf(id)}/clear`, { body: clearing });
  }

  draft(id: string, query: Partial<Api.CompositeDraftQuery> = {}): Promise<Api.CompositeDraft> {
    return this.http.json('GET', `${pathOf(id)}/draft`, { query });
  }

  report(query: Api.DataFlowReportQuery = {}): Promise<Api.DataFlowReport> {
    return this.http.json('GET', '/v1/audit/data-flow', { query, timeoutMs: 600_000 });
  }
}
