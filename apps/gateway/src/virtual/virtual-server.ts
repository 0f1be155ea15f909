import {
  Backend as BackendConfig,
  COMPOSITES,
  type DecisionRequest,
  type GatewayDefinition,
  type GatewayStatus,
  type Identity,
} from '@capstan/api';
import type { CallToolResult, Result, Tool } from '@modelcontextprotocol/server';
import { LRUCache } from 'lru-cache';
import { askToConnect, connectToolOf } from '../accounts/ask-to-connect.js';
import type { UserAccounts } from '../accounts/user-accounts.js';
import {
  Backend,
  STATUS_PATIENCE_MS,
  type BackendDependencies,
  type BackendSnapshot,
  type ParentGateway,
} from '../backends/backend.js';
import { textResult } from '../backends/provider.js';
import type { CatalogAccess } from '../catalog-access.js';
import { digestOf, type Caller, type Exchange, type Members } from '../exchange.js';
import type { ToolSchemas } from '../schemas/tool-schemas.js';
import { GatewaySkills, type SkillDependencies } from '../skills/gateway-skills.js';
import { argumentsOf, Calls } from './calls.js';
import { compositeProvider, type CallStep } from './composites.js';
import { Content } from './content.js';
import { callGovernanceTool, GOVERNANCE_TOOLS } from './governance.js';
import { problemsOf, servedItemsOf, toolNamed, type ServedItems, type ToolItem } from './served-items.js';
import { Optimizer, OPTIMIZER_TOOLS, type OptimizerDependencies } from './optimizer.js';
import { unknown } from './refusals.js';
import { fitToOutputSchema } from './structured-results.js';

export type ServerDependencies = BackendDependencies &
  SkillDependencies &
  OptimizerDependencies & { schemas: ToolSchemas; access: CatalogAccess };

// How long after its start a backend may hold up a client's request for what other backends serve.
const PATIENCE_MS = 4000;

const hasTools = ({ snapshots }: ServedItems): boolean =>
  snapshots.some(({ backend, isUp, tools }) => isUp && tools.length > 0 && backend.config.name !== COMPOSITES);

/** A digest of the settings that affect the connection. Tool filters and overrides can change without reconnecting. */
const connectionOf = ({ include, exclude, tools, ...rest }: BackendConfig): string => digestOf(rest);

/** One gateway's MCP server. A changed definition makes a new instance, which takes over the unchanged backends. */
export class VirtualServer {
  readonly backends: Backend[];
  readonly content: Content;
  readonly skills: GatewaySkills | undefined;
  private readonly calls: Calls;
  private readonly optimizer: Optimizer;
  private readonly servedCache = new LRUCache<string, ServedItems>({ max: 1000 });

  constructor(
    private readonly parent: ParentGateway,
    readonly definition: GatewayDefinition,
    private readonly deps: ServerDependencies,
    previous?: VirtualServer,
  ) {
    this.calls = new Calls(parent.gateway, definition, deps.enforcer, deps.schemas, deps.log);
    this.optimizer = new Optimizer(deps, this);
    const kept = new Map(previous?.backends.map((backend) => [connectionOf(backend.config), backend]));
    this.backends = definition.backends.map(
      (config) => kept.get(connectionOf(config)) ?? new Backend(config, parent, deps),
    );
    if (definition.composites.length > 0) {
      const config = { ...BackendConfig.parse({ name: 'own', openapi: {} }), name: COMPOSITES, openapi: undefined };
      const called = new Set(definition.composites.flatMap(({ steps }) => steps.map(({ backend }) => backend)));
      const calledBackends = this.backends.filter((backend) => called.has(backend.config.name));
      const provider = compositeProvider(definition.composites, this.callStep);
      this.backends.unshift(new Backend(config, parent, deps, { provider, calledBackends }));
    }
    this.skills = definition.skills ? new GatewaySkills(parent, this.backends, deps, previous?.skills) : undefined;
    previous?.skills?.retire(this.skills);
    this.content = new Content(this.calls, deps.enforcer, this.skills);
  }

  /**
   * The backends that a caller may see. One with an unresolved `ref` could be from any source, so it is hidden from
   * callers with any hidden source.
   */
  async backendsFor(caller: Identity): Promise<Backend[]> {
    const visibility = await this.deps.access.visibilityFor(caller);
    if (visibility.hiddenSources.length === 0) return this.backends;
    const origins = await Promise.all(this.backends.map((backend) => backend.origin()));
    return this.backends.filter((_, at) => origins[at] && visibility.allows(origins[at]));
  }

  /** False if the caller may see none of the backends. The gateway is then reported as not found. */
  async isVisibleTo(caller: Identity): Promise<boolean> {
    const backends = await this.backendsFor(caller);
    return backends === this.backends || backends.some(({ config }) => config.name !== COMPOSITES);
  }

  /**
   * What is served to a caller. A backend that is still starting after `patienceMs` is left out, unless the others do
   * not have what is needed. Clients are told when it is ready.
   */
  async servedItemsFor(
    caller: Caller | undefined,
    isEnough = hasTools,
    patienceMs = PATIENCE_MS,
  ): Promise<ServedItems> {
    for (let left = this.backends.length; ; left--) {
      const served = await this.servedWithin(caller, patienceMs);
      const starting = served.snapshots.filter(({ isStarting }) => isStarting);
      if (starting.length === 0 || left === 0 || isEnough(served)) return served;
      await Promise.race(starting.map(({ backend }) => backend.snapshotFor(caller)));
    }
  }

  /** What is served once no backend that is still starting could have a better claim to the item that `find` gives. */
  servedWith(
    caller: Caller,
    find: (served: ServedItems) => { snapshot: BackendSnapshot } | undefined,
  ): Promise<ServedItems> {
    const { conflicts } = this.definition;
    function isSettled(served: ServedItems): boolean {
      const { snapshot } = find(served) ?? {};
      if (!snapshot || conflicts === 'prefix') return snapshot !== undefined;
      const rivals = served.snapshots.slice(
        0,
        conflicts === 'priority' ? served.snapshots.indexOf(snapshot) : undefined,
      );
      return !rivals.some(({ isStarting }) => isStarting);
    }
    return this.servedItemsFor(caller, isSettled, 0);
  }

  private servedWithTool(caller: Caller, name: unknown): Promise<ServedItems> {
    return this.servedWith(caller, (served) => toolNamed(served, name));
  }

  private async servedWithin(caller: Caller | undefined, patienceMs: number): Promise<ServedItems> {
    const backends = caller
      ? await this.backendsFor(caller.identity)
      : this.backends.filter(({ isPerUser }) => !isPerUser);
    const snapshots = await Promise.all(backends.map((backend) => backend.snapshotFor(caller, patienceMs)));
    const names = backends.map(({ config }) => config.name).join();
    const key = `${names} ${caller ? (backends.some(({ isPerUser }) => isPerUser) ? `for ${caller.identity.subject}` : 'for all') : ''}`;
    let served = this.servedCache.get(key);
    if (
      served?.snapshots.length !== snapshots.length ||
      served.snapshots.some((snapshot, at) => snapshot !== snapshots[at])
    )
      this.servedCache.set(
        key,
        (served = servedItemsOf(this.definition, snapshots, this.hiddenComposites(caller && backends))),
      );
    return served;
  }

  async usableTools(caller: Caller): Promise<ToolItem[]> {
    const live = [...(await this.servedItemsFor(caller)).tools.values()].filter(({ snapshot }) => snapshot.isUp);
    return this.deps.enforcer.filterAllowed(caller, 'call_tool', live, (item) => this.calls.targetOf(item).resource);
  }

  async listTools(caller: Caller): Promise<Tool[]> {
    const served = [
      ...(this.definition.optimizer ? OPTIMIZER_TOOLS : (await this.usableTools(caller)).map(({ shown }) => shown)),
      ...(await this.connectTools(caller)),
    ];
    return this.definition.governance
      ? [...served.filter(({ name }) => !this.governanceTool(name)), ...GOVERNANCE_TOOLS]
      : served;
  }

  callTool(name: unknown, args: Members, exchange: Exchange): Promise<CallToolResult> {
    const { caller } = exchange;
    const governing = this.governanceTool(name);
    if (governing)
      return callGovernanceTool(governing, args, caller, this.deps.enforcer, (tool, given) =>
        this.requestOfCall(caller, tool, given),
      );
    this.identify(exchange, String(name), args);
    const own = this.definition.optimizer ? OPTIMIZER_TOOLS.find((tool) => tool.name === name) : undefined;
    return own ? this.optimizer.call(own, args, exchange) : this.callShownTool(name, args, exchange);
  }

  async readResource(uri: string, exchange: Exchange): Promise<Result> {
    this.identify(exchange, 'resources/read', { uri });
    return this.content.readResource(await this.servedItemsFor(exchange.caller), uri, exchange);
  }

  /** Lets policy know the request from a hook or a model proxy that saw it first. */
  private identify(exchange: Exchange, name: string, args: Members): void {
    exchange.joined = {};
    exchange.toolCall = {
      gatewayTool: `${this.parent.gateway}_${name}`.slice(0, 2000),
      argumentsDigest: digestOf(args),
    };
  }

  async callShownTool(name: unknown, args: Members, exchange: Exchange): Promise<CallToolResult> {
    let served = await this.servedWithTool(exchange.caller, name);
    const accounts = toolNamed(served, name) ? undefined : this.accountsBehind(String(name), served);
    if (accounts) {
      const refusal = await askToConnect(accounts, exchange);
      if (refusal) return refusal;
      served = await this.servedWithTool(exchange.caller, name);
      if (name === connectToolOf(accounts.place.backend).name)
        return textResult(`The user's ${accounts.place.backend} account is connected. List the tools again.`);
    }
    const find = (wanted: unknown): ToolItem => toolIn(served, wanted);
    const item = find(name);
    // Behind the optimizer, the client has not seen the schema.
    const shape = (result: CallToolResult): CallToolResult =>
      this.definition.optimizer ? result : fitToOutputSchema(item.shown, result);
    return this.calls.callTool(item, args, exchange, find, shape);
  }

  async status(): Promise<Pick<GatewayStatus, 'backends' | 'tools' | 'problems'>> {
    // First, so that a backend which is shown as up has its tools listed too.
    const backends = await Promise.all(this.backends.map((backend) => backend.status()));
    const { tools, problems, steps, snapshots } = await this.servedWithin(undefined, STATUS_PATIENCE_MS);
    const isMissing = ({ backend, tool }: { backend: string; tool: string }): boolean =>
      !steps.has(`${backend} ${tool}`) &&
      snapshots.some(
        (snapshot) => snapshot.backend.config.name === backend && snapshot.isUp && !snapshot.withheld.includes(tool),
      );
    const broken = this.definition.composites.flatMap(({ name, steps: own }) =>
      own.filter(isMissing).map(({ backend, tool }) => `${name} uses "${tool}", which ${backend} does not have.`),
    );
    // A backend that needs a caller's own token is known only from what callers have listed.
    const ofCallers = [...this.servedCache.values()]
      .flatMap((served) => served.snapshots.filter(({ backend }) => backend.isPerUser))
      .flatMap((snapshot) => problemsOf(this.definition.backends, snapshot));
    return {
      backends,
      tools: [...tools].filter(([, { snapshot }]) => snapshot.isUp).map(([name]) => name),
      problems: [...problems, ...new Set(ofCallers), ...broken, ...((await this.skills?.problems()) ?? [])],
    };
  }

  /** The names of the composites that call a backend which is not in `shown`. */
  private hiddenComposites(shown: Backend[] = this.backends): string[] {
    const hidden = this.backends.filter((backend) => !shown.includes(backend)).map(({ config }) => config.name);
    return this.definition.composites
      .filter(({ steps }) => steps.some(({ backend }) => hidden.includes(backend)))
      .map(({ name }) => name);
  }

  private async connectTools(caller: Caller): Promise<Tool[]> {
    if (!this.backends.some(({ accounts }) => accounts)) return [];
    const { snapshots } = await this.servedItemsFor(caller);
    return snapshots
      .filter(({ needsAccount, tools }) => needsAccount && tools.length === 0)
      .map(({ backend }) => connectToolOf(backend.config.name));
  }

  /** For a name that is not served: the backend that might have it, once the caller has connected an account there. */
  private accountsBehind(name: string, { snapshots }: ServedItems): UserAccounts | undefined {
    const hasPrefixes = this.definition.conflicts === 'prefix';
    const found =
      snapshots.find(({ backend }) => name === connectToolOf(backend.config.name).name) ??
      snapshots.find(
        ({ needsAccount, tools, backend }) =>
          needsAccount && (hasPrefixes ? name.startsWith(`${backend.config.name}_`) : tools.length === 0),
      );
    return found?.backend.accounts;
  }

  private governanceTool(name: unknown): Tool | undefined {
    return this.definition.governance ? GOVERNANCE_TOOLS.find((tool) => tool.name === name) : undefined;
  }

  /** The decision request that calling a tool would make, so that an approval requested in advance covers the call. */
  private async requestOfCall(caller: Caller, name: string, given: Members): Promise<DecisionRequest> {
    const item = toolIn(await this.servedWithTool(caller, name), name);
    const { action, resource } = this.calls.targetOf(item);
    return { action, resource, context: { arguments: argumentsOf(item, given) } };
  }

  private readonly callStep: CallStep = async ({ backend, tool }, args, exchange) => {
    const key = `${backend} ${tool}`;
    const served = await this.servedItemsFor(exchange.caller, ({ steps }) => steps.has(key), 0);
    const item = served.steps.get(key);
    if (!item) throw unknown('tool', key);
    return this.calls.callTool(item, args, exchange, (name) => toolIn(served, name));
  };
}

function toolIn(served: ServedItems, name: unknown): ToolItem {
  const item = toolNamed(served, name);
  if (!item) throw unknown('tool', name);
  return item;
}
