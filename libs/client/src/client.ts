import type * as Api from '@capstan/api';
import { Transport, type Connection, type Query } from './transport.js';

export type { Connection };

const segment = encodeURIComponent;

export async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The HTTP API, one method for each route. */
export class CapstanClient {
  private readonly http: Transport;

  constructor(connection: Connection) {
    this.http = new Transport(connection);
  }

  me(): Promise<Api.Identity> {
    return this.http.json('GET', '/v1/me');
  }

  addSource(source: Api.NewSource): Promise<Api.Source> {
    return this.http.json('POST', '/v1/sources', { body: source });
  }

  sources(): AsyncGenerator<Api.Source> {
    return this.http.items('/v1/sources');
  }

  source(name: string): Promise<Api.Source> {
    return this.http.json('GET', `/v1/sources/${segment(name)}`);
  }

  removeSource(name: string): Promise<Api.Source> {
    return this.http.json('DELETE', `/v1/sources/${segment(name)}`);
  }

  changeSource(name: string, change: Api.SourceChange): Promise<Api.Source> {
    return this.http.json('PATCH', `/v1/sources/${segment(name)}`, { body: change });
  }

  createWebhook(source: string): Promise<Api.Webhook> {
    return this.http.json('POST', `/v1/sources/${segment(source)}/webhook`);
  }

  syncSource(name: string, { force }: { force?: boolean } = {}): Promise<Api.SyncRun> {
    return this.http.json('POST', `/v1/sources/${segment(name)}/runs`, { query: { force } });
  }

  runs(source: string): AsyncGenerator<Api.SyncRun> {
    return this.http.items(`/v1/sources/${segment(source)}/runs`);
  }

  run(source: string, id: string): Promise<Api.SyncRun> {
    return this.http.json('GET', `/v1/sources/${segment(source)}/runs/${id}`);
  }

  capabilities(
    filter: { kind?: string; source?: string; tag?: string; all?: boolean } = {},
  ): AsyncGenerator<Api.CapabilityItem> {
    return this.http.items('/v1/capabilities', filter);
  }

  catalogSummary(source?: string): Promise<Api.CatalogSummary> {
    return this.http.json('GET', '/v1/capabilities/-/summary', { query: { source } });
  }

  capability(ref: string): Promise<Api.CapabilityDetail> {
    return this.http.json('GET', `/v1/capabilities/${segment(ref)}`);
  }

  versions(ref: string): AsyncGenerator<Api.CapabilityItem> {
    return this.http.items(`/v1/capabilities/${segment(ref)}/versions`);
  }

  async archive(ref: string): Promise<Uint8Array> {
    return new Uint8Array(
      await (await this.http.send('GET', `/v1/capabilities/${segment(ref)}/archive`)).arrayBuffer(),
    );
  }

  diff(ref: string, range: { from?: string | undefined; to?: string | undefined } = {}): Promise<Api.VersionDiff> {
    return this.http.json('GET', `/v1/capabilities/${segment(ref)}/diff`, { query: range });
  }

  publish(upload: Uint8Array, query: Api.PublishQuery = {}): Promise<Api.Published> {
    return this.http.json('POST', '/v1/capabilities', { query, body: upload });
  }

  assembleBundle(bundle: Api.NewBundle): Promise<Api.Published> {
    return this.http.json('POST', '/v1/capabilities/-/bundles', { body: bundle });
  }

  async deleteVersions(ref: string): Promise<Api.CapabilityItem[]> {
    return (await this.http.json<Api.Page<Api.CapabilityItem>>('DELETE', `/v1/capabilities/${segment(ref)}`)).items;
  }

  async setStatus(ref: string, change: Api.StatusChange): Promise<Api.CapabilityItem[]> {
    return (
      await this.http.json<Api.Page<Api.CapabilityItem>>('PUT', `/v1/capabilities/${segment(ref)}/status`, {
        body: change,
      })
    ).items;
  }

  setTags(ref: string, tags: string[]): Promise<Api.CapabilityItem> {
    return this.http.json('PUT', `/v1/capabilities/${segment(ref)}/tags`, { body: { tags } });
  }

  setAlias(ref: string, alias: string): Promise<Api.CapabilityItem> {
    return this.http.json('PUT', `/v1/capabilities/${segment(ref)}/aliases/${segment(alias)}`);
  }

  removeAlias(ref: string, alias: string): Promise<Api.CapabilityItem> {
    return this.http.json('DELETE', `/v1/capabilities/${segment(ref)}/aliases/${segment(alias)}`);
  }

  reviews(): AsyncGenerator<Api.CapabilityItem> {
    return this.http.items('/v1/capabilities/-/reviews');
  }

  review(ref: string, decision: Api.ReviewDecision): Promise<Api.CapabilityItem> {
    return this.http.json('POST', `/v1/capabilities/${segment(ref)}/review`, { body: decision });
  }

  registries(): AsyncGenerator<Api.Registry> {
    return this.http.items('/v1/registries');
  }

  setRegistry(name: string, settings: Partial<Api.RegistrySettings>): Promise<Api.Registry> {
    return this.http.json('PUT', `/v1/registries/${segment(name)}`, { body: settings });
  }

  removeRegistry(name: string): Promise<Api.Registry> {
    return this.http.json('DELETE', `/v1/registries/${segment(name)}`);
  }

  scanReport(id: string): Promise<Api.ScanReport> {
    return this.http.json('GET', `/v1/scans/${segment(id)}`);
  }

  rescan(request: Api.Rescan = {}): Promise<{ versions: number }> {
    return this.http.json('POST', '/v1/scans', { body: request });
  }

  findings(query: Query = {}): AsyncGenerator<Api.VersionFinding> {
    return this.http.items('/v1/findings', query);
  }

  addException(exception: Api.NewException): Promise<Api.ScanException> {
    return this.http.json('POST', '/v1/exceptions', { body: exception });
  }

  exceptions(filter: { all?: boolean } = {}): AsyncGenerator<Api.ScanException> {
    return this.http.items('/v1/exceptions', filter);
  }

  revokeException(id: string): Promise<Api.ScanException> {
    return this.http.json('DELETE', `/v1/exceptions/${segment(id)}`);
  }

  search(q: string, filter: { kind?: string; limit?: number } = {}): Promise<Api.SearchResults> {
    return this.http.json('GET', '/v1/search', { query: { q, ...filter } });
  }

  searchStatus(): Promise<Api.SearchStatus> {
    return this.http.json('GET', '/v1/search/status');
  }

  decide(request: Api.DecisionRequest): Promise<Api.Decision> {
    return this.http.json('POST', '/v1/decisions', { body: request });
  }

  pushPolicies(name: string, text: string): Promise<Api.PushedPolicySet> {
    return this.http.json('PUT', `/v1/policies/${segment(name)}`, { body: { text } });
  }

  policySets(): AsyncGenerator<Omit<Api.PolicySet, 'text'>> {
    return this.http.items('/v1/policies');
  }

  policySet(name: string): Promise<Api.PolicySet> {
    return this.http.json('GET', `/v1/policies/${segment(name)}`);
  }

  createKey(key: Omit<Api.NewKey, 'groups'> & { groups?: string[] }): Promise<Api.IssuedKey> {
    return this.http.json('POST', '/v1/keys', { body: key });
  }

  keys(): AsyncGenerator<Api.Key> {
    return this.http.items('/v1/keys');
  }

  revokeKey(id: string): Promise<Api.Key> {
    return this.http.json('DELETE', `/v1/keys/${segment(id)}`);
  }

  auditPage(query: Partial<Api.AuditQuery>): Promise<Api.Page<Api.AuditEntry>> {
    return this.http.json('GET', '/v1/audit/entries', { query });
  }

  auditEntries(query: Query = {}): AsyncGenerator<Api.AuditEntry> {
    return this.http.items('/v1/audit/entries', query);
  }

  auditLeaves(): AsyncGenerator<Api.AuditLeaf> {
    return this.http.items('/v1/audit/leaves');
  }

  auditCheckpoint(): Promise<Api.AuditCheckpoint> {
    return this.http.json('GET', '/v1/audit/checkpoint');
  }

  deadLetters(): AsyncGenerator<Api.DeadLetter> {
    return this.http.items('/v1/audit/dead-letters');
  }

  replayDeadLetter(id: number): Promise<Api.DeadLetter> {
    return this.http.json('POST', `/v1/audit/dead-letters/${id}/replay`);
  }
}
