import type * as Api from '@capstan/api';
import type { Paginated, Query, Transport } from './transport.js';

const segment = encodeURIComponent;

/** The routes for agents and their passports, obligations and violations. */
export class AgentClient {
  constructor(private readonly http: Transport) {}

  list(): Paginated<Api.Agent> {
    return this.http.items('/v1/agents');
  }

  show(name: string): Promise<Api.Agent> {
    return this.http.json('GET', `/v1/agents/${segment(name)}`);
  }

  register(name: string, settings: Api.AgentInput): Promise<Api.Agent> {
    return this.http.json('PUT', `/v1/agents/${segment(name)}`, { body: settings });
  }

  remove(name: string): Promise<Api.Agent> {
    return this.http.json('DELETE', `/v1/agents/${segment(name)}`);
  }

  standing(): Promise<Api.Standing> {
    return this.http.json('GET', '/v1/me/standing');
  }

  issuePassport(terms: Omit<Api.NewPassport, 'seconds'> & { seconds?: number }): Promise<Api.IssuedPassport> {
    return this.http.json('POST', '/v1/passports', { body: terms });
  }

  passports(query: Query = {}): Paginated<Api.Passport> {
    return this.http.items('/v1/passports', query);
  }

  revokePassport(target: Api.NewRevocation): Promise<{ id: string }> {
    return this.http.json('POST', '/v1/passports/-/revocations', { body: target });
  }

  obligations(query: Query = {}): Paginated<Api.Obligation> {
    return this.http.items('/v1/obligations', query);
  }

  fulfil(id: string, note?: string): Promise<Api.Obligation> {
    return this.http.json('POST', `/v1/obligations/${segment(id)}/fulfilment`, { body: { note } });
  }

  violations(query: Partial<Api.ViolationQuery> = {}): Promise<Api.Page<Api.Violation>> {
    return this.http.json('GET', '/v1/violations', { query });
  }
}
