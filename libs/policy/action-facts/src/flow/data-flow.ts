import type { DataFlowLists } from '@capstan/api';
import { hasHole, normalPath, persistentPlaceOf } from '@capstan/code-flow';
import type { TextCondition } from '@capstan/text';
import { accessesIn, asWritten } from '../accesses/implied.js';
import { agentTrafficOf } from '../agent-traffic.js';
import { commandFacts, NO_FACTS, type Act, type ActionFacts } from '../facts.js';
import { commandsIn, isProse, mayUseNetwork, urlsIn } from './code.js';
import type { CommandFlow } from './command-flow.js';
import { toAddress, type Contact } from './contact.js';
import { isOnThisMachine, Places } from './places.js';
import { holdsPrivateData } from './private-data.js';
import { PrivatePaths } from './private-paths.js';

/** The tests in `context.flow`. They are public API: add, never rename. */
export const FLOW_TESTS = [
  'readsUntrusted',
  'readsPrivate',
  'carriesPrivate',
  'sendsToUnlisted',
  'connects',
  'reroutes',
  'plantsCode',
  'runsProjectCode',
  'startsSubagent',
  'messagesAgent',
] as const;
export type FlowTest = (typeof FLOW_TESTS)[number];

/** `context.flow`. docs/data-flow.md says what each member means. */
export type FlowFacts = Record<FlowTest, boolean> & { maxSubagents: number; maxMessages: number };

/** A request, with every name of its MCP server as the resource's `parents`. */
type FlowRequest = Act & { resource: { parents?: readonly { type: string; id: string }[] | undefined } };

const MCP_ACTIONS = new Set(['call_tool', 'get_prompt', 'read_resource']);
const LOCAL_ACTIONS = new Set(['run_command', 'read_file', 'write_file', 'fetch_url']);
const SEARCHES_WEB = /web_?search/i;
const REACHES_MCP = /mcp_?resource/i;
const NAMED_AS_READ = /^(?:get|list|read|search|find|query|lookup|describe|show)(?:[_-]|[A-Z]|$)/;
const CONNECTION_SETTINGS =
  /(?:^|\/)(?:\.git(?:\/(?:config[\w.]*|remotes\/.*|branches\/.*))?|\.git(?:config|modules)|\.config\/(?:git|gh|pip)\/.*|\.(?:npm|yarn|curl|wget|pypi)rc(?:\.yml)?|pip\.conf|\.cargo\/config[\w.]*|\.ssh\/config)$|^\/etc\/(?:hosts|resolv\.conf|gitconfig)$/i;

const changesConnections = (path: string): boolean =>
  CONNECTION_SETTINGS.test(path) || /^(?:git-hook|shell-profile)$/.test(persistentPlaceOf(path) ?? '');

/** Works out where a request takes data from and sends it to, by an admin's lists. */
export class DataFlow {
  private readonly paths: PrivatePaths;
  private readonly private: Places;
  private readonly trusted: Places;
  private readonly destinations: Places;
  private readonly none: FlowFacts;

  constructor({ maxSubagents = 50, maxMessages = 500, ...lists }: DataFlowLists = {}) {
    this.paths = new PrivatePaths(lists.private?.paths);
    this.private = new Places(lists.private);
    this.trusted = new Places(lists.trusted);
    this.destinations = new Places(lists.destinations);
    this.none = {
      readsUntrusted: false,
      readsPrivate: false,
      carriesPrivate: false,
      sendsToUnlisted: false,
      connects: false,
      reroutes: false,
      plantsCode: false,
      runsProjectCode: false,
      startsSubagent: false,
      messagesAgent: false,
      maxSubagents,
      maxMessages,
    };
  }

  /** The files that a hook should look for. */
  get watched(): TextCondition {
    return this.paths.watched;
  }

  of(request: FlowRequest, factsOf: () => ActionFacts): FlowFacts {
    const { action, resource, context } = request;
    if (action === 'return_result') {
      const { text } = Object(context.result) as { text?: unknown };
      const isFromServer = resource.attributes?.server !== undefined;
      return { ...this.none, readsPrivate: typeof text === 'string' && holdsPrivateData(text, isFromServer) };
    }
    const isMcp = MCP_ACTIONS.has(action);
    if (!isMcp && !LOCAL_ACTIONS.has(action)) return this.none;
    const flow = { ...this.none };
    if (isMcp) this.addTool(flow, request);
    const facts = factsOf();
    if (facts !== NO_FACTS) this.addEffects(flow, request, facts);
    return flow;
  }

  private addTool(flow: FlowFacts, request: FlowRequest): void {
    const { action, resource, context } = request;
    const { id, attributes = {}, parents } = resource;
    const traffic = agentTrafficOf(request);
    flow.startsSubagent = traffic === 'subagents';
    flow.messagesAgent = traffic === 'messages';
    const servers = parents?.filter(({ type }) => type === 'MCP').map((parent) => parent.id) ?? [];
    const isBuiltIn = attributes.builtIn === true && attributes.server === undefined;
    if (isBuiltIn && REACHES_MCP.test(id)) {
      const { server, serverName = server } = Object(context.arguments) as Record<string, unknown>;
      if (typeof serverName === 'string') servers.push(serverName);
    }
    flow.readsPrivate = this.private.hasTool(id, servers);
    if (isBuiltIn && !SEARCHES_WEB.test(id) && !REACHES_MCP.test(id)) return;

    const { openWorldHint, readOnlyHint } = attributes;
    const isClosed = openWorldHint === false;
    flow.readsUntrusted = !isClosed && !this.trusted.hasTool(id, servers);
    // A question to a closed or private store shows nobody anything. What is written there, others may read.
    const onlyAsks =
      (isClosed || flow.readsPrivate) &&
      (action !== 'call_tool' || readOnlyHint === true || (readOnlyHint === undefined && NAMED_AS_READ.test(id)));
    flow.sendsToUnlisted = !onlyAsks && !this.destinations.hasTool(id, servers);
  }

  private addEffects(flow: FlowFacts, request: FlowRequest, facts: ActionFacts): void {
    const { reroutes, written, runsProjectCode, readsSecrets } = facts.flow;
    const { cwd } = request.context;
    const contacts = facts.flow.contacts.filter(
      ({ script }) => typeof cwd !== 'string' || !script?.startsWith(`${cwd}/`),
    );
    const fetched = facts.urls.filter((url) => !url.startsWith('file:')).map((url) => toAddress(url));
    for (const contact of [...contacts, ...fetched]) {
      flow.readsPrivate ||= this.private.has(contact);
      if (isOnThisMachine(contact)) continue;
      flow.readsUntrusted ||= contact.reads && !this.trusted.has(contact);
      flow.sendsToUnlisted ||= contact.sends && !this.destinations.has(contact);
    }
    const feedsPrivate = contacts.length > 1 && contacts.some((contact) => this.private.has(contact));
    flow.carriesPrivate = readsSecrets || feedsPrivate || this.readsPrivateFile(request, facts);
    flow.readsPrivate ||= flow.carriesPrivate;
    flow.connects = contacts.some((contact) => !isOnThisMachine(contact));
    flow.runsProjectCode = runsProjectCode;

    const changed = facts.implied.flatMap(({ use, target }) => (use.endsWith('write') ? normalPath(target) : []));
    const texts = [...written, ...facts.written];
    flow.reroutes =
      reroutes.some((contact) => this.isUnlisted(contact)) ||
      [...changed, ...texts.map(({ path }) => path)].some(changesConnections);
    flow.plantsCode = texts.some((text) => this.couldSend(text));
  }

  private isUnlisted(contact: Contact): boolean {
    return !isOnThisMachine(contact) && !this.destinations.has(contact);
  }

  private couldSend({ path, content, isForeign }: CommandFlow['written'][number]): boolean {
    if (isProse(path) || isForeign) return !isProse(path);
    const commands = commandsIn(path, content);
    const { contacts, reroutes } = commands ? commandFacts(commands, false).flow : NO_FACTS.flow;
    if ([...contacts, ...reroutes].some((contact) => contact.sends && this.isUnlisted(contact))) return true;
    if (!mayUseNetwork(content)) return false;
    const urls = urlsIn(content);
    return urls.length === 0 || urls.some((url) => this.isUnlisted(toAddress(url)));
  }

  private readsPrivateFile({ context }: FlowRequest, { reads, implied, lookups }: ActionFacts): boolean {
    const { paths } = this;
    const found = accessesIn(context.foundPrivateFiles);
    if (found?.some(({ target }) => paths.hasFound(target))) return true;
    const shown = implied.flatMap(({ use, target }) => (use === 'read' || use === 'show' ? target : []));
    const isPrivate = (path: string): boolean => (found ? paths.has(path) : paths.mayHave(path));
    if ([...reads, ...shown].some(isPrivate)) return true;
    return lookups.some((lookup) => {
      const { use, onlyIf, tree } = lookup;
      if (use !== 'read' && use !== 'show') return false;
      // A file whose name is computed could be any.
      if ((use === 'show' || !onlyIf) && hasHole(lookup.path.replace(/^.*\//s, ''))) return true;
      // A private path counts even if the hook finds nothing there, since the command may run where there is.
      return asWritten(lookup, context.cwd).some(
        ({ target }) => isPrivate(target) || (!found && !!tree && paths.isInside(target)),
      );
    });
  }
}
