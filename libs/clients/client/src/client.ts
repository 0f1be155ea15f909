import type * as Api from '@capstan/api';
import { AccessClient } from './access-client.js';
import { AdvisoryClient } from './advisory-client.js';
import { AgentClient } from './agent-client.js';
import { AuditClient } from './audit-client.js';
import { SessionClient } from './session-client.js';
import { Transport, type Connection, type CustomConnection, type Paginated, type Query } from './transport.js';

export type { Connection };

export type PolicyDraft = Omit<Api.PolicySetInput, 'scope'> & Partial<Pick<Api.PolicySetInput, 'scope'>>;

const segment = encodeURIComponent;

export type ToolId = Pick<Api.ToolSchema, 'gateway' | 'backend' | 'tool'>;
const schemaPath = ({ gateway, backend, tool }: ToolId): string =>
  `/v1/gateways/${segment(gateway)}/schemas/${segment(backend)}/${segment(tool)}`;

export async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The HTTP API, one method for each route. */
export class CapstanClient {
  readonly audit: AuditClient;
  readonly advisories: AdvisoryClient;
  readonly agents: AgentClient;
  readonly sessions: SessionClient;
  readonly access: AccessClient;
  private readonly http: Transport;

  constructor(connection: Connection | CustomConnection) {
    this.http = new Transport(connection);
    this.audit = new AuditClient(this.http);
    this.advisories = new AdvisoryClient(this.http);
    this.agents = new AgentClient(this.http);
    this.sessions = new SessionClient(this.http);
    this.access = new AccessClient(this.http);
  }

  me(): Promise<Api.Identity> {
    return this.http.json('GET', '/v1/me');
  }

  status(): Promise<Api.Status> {
    return this.http.json('GET', '/v1/status');
  }

  signInLink(): Promise<Api.SignInLink> {
    return this.http.json('POST', '/v1/sessions/links');
  }

  /** Starts a browser session. The response also sets the session cookie. */
  startSession(credential: Api.NewSession): Promise<Api.Session> {
    return this.http.json('POST', '/v1/sessions', { body: credential });
  }

  async endSession(): Promise<void> {
    await this.http.json('DELETE', '/v1/sessions/current');
  }

  addSource(source: Api.NewSource): Promise<Api.Source> {
    return this.http.json('POST', '/v1/sources', { body: source });
  }

  sources(): Paginated<Api.Source> {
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

  runs(source: string): Paginated<Api.SyncRun> {
    return this.http.items(`/v1/sources/${segment(source)}/runs`);
  }

  run(source: string, id: string): Promise<Api.SyncRun> {
    return this.http.json('GET', `/v1/sources/${segment(source)}/runs/${id}`);
  }

  capabilities(
    filter: { kind?: string; source?: string; tag?: string; all?: boolean | string } = {},
  ): Paginated<Api.CapabilityItem> {
    return this.http.items('/v1/capabilities', filter);
  }

  /** A CycloneDX document of one version, a project's lock file, or the workspace. */
  sbom(of: { ref: string } | { project: Api.SbomProject } | Partial<Api.SbomQuery> = {}): Promise<Response> {
    const timeoutMs = 600_000;
    if ('ref' in of) return this.http.send('GET', `/v1/capabilities/${segment(of.ref)}/sbom`, { timeoutMs });
    return 'project' in of
      ? this.http.send('POST', '/v1/sbom', { body: of.project, timeoutMs })
      : this.http.send('GET', '/v1/sbom', { query: of, timeoutMs });
  }

  catalogSummary(source?: string): Promise<Api.CatalogSummary> {
    return this.http.json('GET', '/v1/capabilities/-/summary', { query: { source } });
  }

  capability(ref: string): Promise<Api.CapabilityDetail> {
    return this.http.json('GET', `/v1/capabilities/${segment(ref)}`);
  }

  versions(ref: string): Paginated<Api.CapabilityItem> {
    return this.http.items(`/v1/capabilities/${segment(ref)}/versions`);
  }

  async archive(ref: string): Promise<Uint8Array> {
    return new Uint8Array(
      await (await this.http.send('GET', `/v1/capabilities/${segment(ref)}/archive`)).arrayBuffer(),
    );
  }

  async file(ref: string, path: string): Promise<Uint8Array> {
    const response = await this.http.send('GET', `/v1/capabilities/${segment(ref)}/file`, { query: { path } });
    return new Uint8Array(await response.arrayBuffer());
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

  reviews(): Paginated<Api.CapabilityItem> {
    return this.http.items('/v1/capabilities/-/reviews');
  }

  review(ref: string, decision: Api.ReviewDecision): Promise<Api.CapabilityItem> {
    return this.http.json('POST', `/v1/capabilities/${segment(ref)}/review`, { body: decision });
  }

  registries(): Paginated<Api.Registry> {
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

  byBehaviour(query: Query = {}): Paginated<Api.BehaviourMatch> {
    return this.http.items('/v1/scans/-/behaviour', query);
  }

  findings(query: Query = {}): Paginated<Api.VersionFinding> {
    return this.http.items('/v1/findings', query);
  }

  signers(): Paginated<Api.Signer> {
    return this.http.items('/v1/signers', {});
  }

  setSigner(name: string, definition: Partial<Api.SignerDefinition>): Promise<Api.Signer> {
    return this.http.json('PUT', `/v1/signers/${segment(name)}`, { body: definition });
  }

  removeSigner(name: string): Promise<Api.Signer> {
    return this.http.json('DELETE', `/v1/signers/${segment(name)}`);
  }

  findingsSummary(): Promise<Pick<Api.ScanSummary, 'counts'>> {
    return this.http.json('GET', '/v1/findings/-/summary');
  }

  addException(exception: Api.NewException): Promise<Api.ScanException> {
    return this.http.json('POST', '/v1/exceptions', { body: exception });
  }

  exceptions(filter: { all?: boolean } = {}): Paginated<Api.ScanException> {
    return this.http.items('/v1/exceptions', filter);
  }

  revokeException(id: string): Promise<Api.ScanException> {
    return this.http.json('DELETE', `/v1/exceptions/${segment(id)}`);
  }

  search(q: string, filter: Query = {}): Promise<Api.SearchResults> {
    return this.http.json('GET', '/v1/search', { query: { q, ...filter } });
  }

  giveFeedback(feedback: Api.SearchFeedback): Promise<Api.Learned> {
    return this.http.json('POST', '/v1/search/feedback', { body: feedback });
  }

  forgetFeedback(principal?: string): Promise<{ forgotten: number }> {
    return this.http.json('DELETE', '/v1/search/feedback', { query: { principal } });
  }

  lintSearch(query: Partial<Api.LintQuery> = {}): Promise<Api.SearchLint> {
    return this.http.json('GET', '/v1/search/lint', { query, timeoutMs: 120_000 });
  }

  submit(location: string): Promise<Api.Submission> {
    return this.http.json('POST', '/v1/sources/-/submissions', { body: { location } });
  }

  recall(recall: Omit<Api.NewRecall, 'dryRun'> & { dryRun?: boolean | undefined }): Promise<Api.Recall> {
    return this.http.json('POST', '/v1/recalls', { body: recall });
  }

  recalls(): Paginated<Api.Recall> {
    return this.http.items('/v1/recalls');
  }

  liftRecall(id: string, reason: string): Promise<Api.Recall> {
    return this.http.json('POST', `/v1/recalls/${segment(id)}/lift`, { body: { reason } });
  }

  exposure(ref: string, { all }: { all?: boolean | undefined } = {}): Promise<Api.Exposure> {
    return this.http.json('GET', '/v1/recalls/-/exposure', { query: { ref, all }, timeoutMs: 150_000 });
  }

  reportInstalls(report: Api.InstallReport): Promise<{ recorded: number }> {
    return this.http.json('PUT', '/v1/installs', { body: report });
  }

  async standings(items: Api.Pinned[]): Promise<Api.VersionStanding[]> {
    return (await this.http.json<Api.Page<Api.VersionStanding>>('POST', '/v1/installs/check', { body: { items } }))
      .items;
  }

  identifyCopies(copies: Api.CopyDigests[]): Promise<Api.Identified> {
    return this.http.json('POST', '/v1/installs/identify', { body: { copies } });
  }

  offlineBundle(installed: string[]): Promise<Api.SignedBundle> {
    return this.http.json('POST', '/v1/hooks/bundle', { body: { installed } });
  }

  forbiddenPatterns(): Paginated<Api.ForbiddenPattern> {
    return this.http.items('/v1/hooks/forbidden');
  }

  uploadRecords(records: Api.OfflineRecord[]): Promise<{ recorded: number }> {
    return this.http.json('POST', '/v1/hooks/records', { body: { records } });
  }

  signInOptions(): Promise<Api.SignInOptions> {
    return this.http.json('GET', '/.well-known/capstan-sign-in');
  }

  gateways(): Paginated<Api.GatewaySummary> {
    return this.http.items('/v1/gateways');
  }

  /** Makes the server connect to the gateway's backends, and waits up to `wait` seconds for their tools to be admitted. */
  gateway(name: string, wait = 0): Promise<Api.GatewayStatus> {
    return this.http.json('GET', `/v1/gateways/${segment(name)}`, { query: { wait }, timeoutMs: (wait + 60) * 1000 });
  }

  setGateway(name: string, gateway: Api.GatewayInput): Promise<Api.GatewaySummary> {
    return this.http.json('PUT', `/v1/gateways/${segment(name)}`, { body: gateway });
  }

  removeGateway(name: string): Promise<Api.GatewaySummary> {
    return this.http.json('DELETE', `/v1/gateways/${segment(name)}`);
  }

  modelProxies(): Paginated<Api.ModelProxy> {
    return this.http.items('/v1/model-proxies');
  }

  modelProxy(name: string): Promise<Api.ModelProxy> {
    return this.http.json('GET', `/v1/model-proxies/${segment(name)}`);
  }

  /** Without a `key`, the stored one is kept, unless the provider or the URL changes. */
  setModelProxy(name: string, proxy: Api.ModelProxyInput): Promise<Api.ModelProxy> {
    return this.http.json('PUT', `/v1/model-proxies/${segment(name)}`, { body: proxy });
  }

  removeModelProxy(name: string): Promise<Api.ModelProxy> {
    return this.http.json('DELETE', `/v1/model-proxies/${segment(name)}`);
  }

  /** Posts one JSON-RPC message to a gateway's MCP endpoint. The response is JSON or a stream of server-sent events. */
  postMcp(gateway: string, message: object): Promise<Response> {
    return this.http.send('POST', `/mcp/${segment(gateway)}`, {
      body: message,
      accept: 'application/json, text/event-stream',
    });
  }

  toolSchemas(gateway: string): Promise<Api.ToolSchema[]> {
    return collect(this.http.items(`/v1/gateways/${segment(gateway)}/schemas`));
  }

  setToolSchema(tool: ToolId, change: Api.ToolSchemaChange): Promise<Api.ToolSchema> {
    return this.http.json('PUT', schemaPath(tool), { body: change });
  }

  dropToolSchema(tool: ToolId): Promise<Api.ToolSchema> {
    return this.http.json('DELETE', schemaPath(tool));
  }

  searchStatus(): Promise<Api.SearchStatus> {
    return this.http.json('GET', '/v1/search/status');
  }

  decide(request: Api.DecisionRequest, query: { explain?: boolean } = {}): Promise<Api.ExplainedDecision> {
    return this.http.json('POST', '/v1/decisions', { body: request, query });
  }

  filter(request: Omit<Api.FilterRequest, 'action'> & { action?: string }): Promise<Api.Filtered> {
    return this.http.json('POST', '/v1/decisions/filter', { body: request });
  }

  pushPolicies(name: string, set: string | PolicyDraft): Promise<Api.PushedPolicySet> {
    return this.http.json('PUT', `/v1/policies/${segment(name)}`, {
      body: typeof set === 'string' ? { text: set } : set,
    });
  }

  policySets(): Paginated<Api.PolicySetInForce> {
    return this.http.items('/v1/policies');
  }

  policySet(name: string, version?: number): Promise<Api.PolicySet> {
    return this.http.json('GET', `/v1/policies/${segment(name)}`, { query: { version } });
  }

  policyVersions(name: string): Paginated<Api.PolicySetSummary> {
    return this.http.items(`/v1/policies/${segment(name)}/versions`);
  }

  policyDiff(
    name: string,
    range: { from?: number | undefined; to?: number | undefined } = {},
  ): Promise<Api.PolicyDiff> {
    return this.http.json('GET', `/v1/policies/${segment(name)}/diff`, { query: range });
  }

  rollBackPolicies(name: string, version?: number): Promise<Api.PushedPolicySet> {
    return this.http.json('POST', `/v1/policies/${segment(name)}/rollback`, { body: { version } });
  }

  replay(name: string, draft: PolicyDraft & { since: string; limit?: number | undefined }): Promise<Api.Replay> {
    return this.http.json('POST', `/v1/policies/${segment(name)}/replay`, { body: draft, timeoutMs: 600_000 });
  }

  /** Validates and parses a draft without storing it. */
  checkPolicies(name: string, draft: PolicyDraft): Promise<Api.DraftCheck> {
    return this.http.json('POST', `/v1/policies/${segment(name)}/check`, { body: draft });
  }

  /** Runs test cases against a draft without storing it. */
  testPolicies(name: string, draft: PolicyDraft, cases: Api.PolicyCaseInput[]): Promise<Api.Page<Api.CaseResult>> {
    return this.http.json('POST', `/v1/policies/${segment(name)}/test`, { body: { ...draft, cases } });
  }

  policyAttributes(): Paginated<Api.PolicyAttribute> {
    return this.http.items('/v1/policies/-/attributes');
  }

  packs(): Paginated<Api.PolicyPack> {
    return this.http.items('/v1/policies/-/packs');
  }

  modes(): Promise<Api.Modes> {
    return this.http.json('GET', '/v1/policies/-/modes');
  }

  setModes(change: Api.ModeChange): Promise<Api.Modes> {
    return this.http.json('PATCH', '/v1/policies/-/modes', { body: change });
  }

  approvals(query: { status?: string | undefined } = {}): Paginated<Api.Approval> {
    return this.http.items('/v1/approvals', query);
  }

  /** Long-polls for up to `wait` seconds while the approval is pending. */
  approval(id: string, wait = 0): Promise<Api.Approval> {
    return this.http.json('GET', `/v1/approvals/${segment(id)}`, { query: { wait }, timeoutMs: (wait + 30) * 1000 });
  }

  vote(id: string, vote: Api.NewVote): Promise<Api.Approval> {
    return this.http.json('POST', `/v1/approvals/${segment(id)}/votes`, { body: vote });
  }

  endTrust(id: string): Promise<Api.Approval> {
    return this.http.json('DELETE', `/v1/approvals/${segment(id)}/trust`);
  }

  setApprovalCallback(id: string, url: string): Promise<{ secret: string }> {
    return this.http.json('PUT', `/v1/approvals/${segment(id)}/callback`, { body: { url } });
  }

  guards(): Promise<Api.Guards> {
    return this.http.json('GET', '/v1/guards');
  }

  setGuards(guards: Api.GuardsInput): Promise<Api.Guards> {
    return this.http.json('PUT', '/v1/guards', { body: guards });
  }

  reportUsage(usage: Api.Usage): Promise<{ exceeded?: Api.Reason }> {
    return this.http.json('POST', '/v1/guards/usage', { body: usage });
  }

  lockouts(query: { all?: boolean } = {}): Paginated<Api.Lockout> {
    return this.http.items('/v1/lockouts', query);
  }

  lockOut(lockout: Api.NewLockout): Promise<Api.Lockout> {
    return this.http.json('POST', '/v1/lockouts', { body: lockout });
  }

  liftLockout(id: string): Promise<Api.Lockout> {
    return this.http.json('POST', `/v1/lockouts/${segment(id)}/lift`);
  }

  keyWebhook(id: string): Promise<{ url: string; secret: string }> {
    return this.http.json('GET', `/v1/keys/${segment(id)}/webhook`);
  }

  createKey(key: Omit<Api.NewKey, 'groups'> & { groups?: string[] }): Promise<Api.IssuedKey> {
    return this.http.json('POST', '/v1/keys', { body: key });
  }

  keys(): Paginated<Api.Key> {
    return this.http.items('/v1/keys');
  }

  revokeKey(id: string): Promise<Api.Key> {
    return this.http.json('DELETE', `/v1/keys/${segment(id)}`);
  }
}
