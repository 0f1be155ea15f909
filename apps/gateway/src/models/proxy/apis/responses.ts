// OpenAI's Responses API.
import { listOf, membersOf } from '@capstan/server-json';
import { digestOf, type Members } from '../../../exchange.js';
import { serverSentEvent } from '../frames.js';
import { isAbsent, isMembers, objectsIn, requireObjects, stringOf, Unreadable } from '../json.js';
import {
  CUT_OFF,
  refuseUnknownCall,
  requireName,
  type ModelApi,
  type ResponsePolicy,
  type StreamEvent,
  type StreamFilter,
  type ToolCall,
} from './api.js';
import { openAiUsageOf } from './openai-usage.js';
import {
  callIn,
  hasStandIns,
  isHostedShell,
  isRunByProvider,
  outputFor,
  providerResultIn,
  reasonIn,
  repairHistory,
  standInFor,
} from './responses-items.js';

const CLIENT_TOOL = /^(function|custom|namespace|local_shell|shell|apply_patch|computer.*|tool_search)$/;
const CLIENT_CALL_EVENT = /^response\.(function_call|custom_tool_call|apply_patch_call|local_shell_call|computer_call)/;
const LAST_EVENT = /^(error|response\.(completed|incomplete|failed))$/;

/** Decides each call of one response once, though a stream shows it again in its last event. */
class OutputItems {
  private readonly allowed = new Set<string>();
  private readonly standIns = new Map<string, Members>();

  constructor(private readonly policy: ResponsePolicy) {}

  /** The message that replaces the item, if it is a refused call. */
  async standInOf(item: Members, fault?: string): Promise<Members | undefined> {
    const call = callIn(item);
    if (!call) {
      const result = providerResultIn(item);
      if (result) await this.policy.review(result);
      else if (!isRunByProvider(item)) refuseUnknownCall(item);
      return undefined;
    }
    const digest = digestOf(call);
    const earlier = this.standIns.get(call.id ?? digest);
    if (earlier ?? this.allowed.has(digest)) return earlier;
    call.fault ??= item.status === 'incomplete' ? CUT_OFF : fault;
    const refusal = await this.policy.refusalOf({ ...call, name: requireName(call.name) });
    if (refusal === undefined) this.allowed.add(digest);
    else this.standIns.set(call.id ?? digest, standInFor(refusal, this.policy.expectsJson));
    return this.standIns.get(call.id ?? digest);
  }

  async filter(response: Members): Promise<boolean> {
    refuseUnknownCall([response.choices, response.content]);
    const items = requireObjects(response.output, 'output');
    let isChanged = false;
    for (const [at, item] of items.entries()) {
      const standIn = await this.standInOf(item);
      if (!standIn) continue;
      [items[at], isChanged] = [standIn, true];
      const output = outputFor(item, reasonIn(standIn));
      const storedId = stringOf(membersOf(response.conversation).id ?? response.id);
      if (output && storedId && response.store !== false) this.policy.owe(storedId, output);
    }
    return isChanged;
  }
}

/** Whether an item's first form says nothing that its last does not. */
function agrees(first: unknown, last: unknown): boolean {
  if (isAbsent(first) || first === '' || first === '{}' || first === last) return true;
  if (Array.isArray(first)) return first.every((each, at) => agrees(each, listOf(last)[at]));
  return isMembers(first) && Object.keys(first).every((key) => agrees(first[key], membersOf(last)[key]));
}

/** Clients build a call from different events, so all must tell of the call that is decided. */
function checkAgreement(events: StreamEvent[], item: Members): void {
  const commands = listOf(membersOf(item.action).commands).join('');
  const whole = item.arguments ?? item.input ?? membersOf(item.operation).diff ?? commands;
  const deltas = events.map(({ data }) => stringOf(data.delta) ?? '').join('');
  const isSame = ({ data: { item: form, item_id: id, name, arguments: json, input } }: StreamEvent): boolean =>
    agrees({ ...membersOf(form), status: undefined }, item) &&
    agrees({ name, arguments: json, input }, item) &&
    [undefined, item.id, item.call_id].includes(id);
  if ((deltas !== '' && deltas !== whole) || !events.every(isSame))
    throw new Unreadable("a tool call's events do not agree");
}

function eventsOf(standIn: Members, { output_index: index, sequence_number: sequence }: Members): Buffer[] {
  const [part = {}] = objectsIn(standIn.content);
  const within = { item_id: standIn.id, content_index: 0 };
  const [kind, member] = part.type === 'refusal' ? ['refusal', 'refusal'] : ['output_text', 'text'];
  const events: [string, Members][] = [
    ['output_item.added', { item: { ...standIn, status: 'in_progress', content: [] } }],
    ['content_part.added', { ...within, part: { ...part, [member]: '' } }],
    [`${kind}.delta`, { ...within, delta: part[member], logprobs: [] }],
    [`${kind}.done`, { ...within, [member]: part[member], logprobs: [] }],
    ['content_part.done', { ...within, part }],
    ['output_item.done', { item: standIn }],
  ];
  return events.map(([name, members]) => {
    const type = `response.${name}`;
    return serverSentEvent({ type, sequence_number: sequence, output_index: index, ...members }, type);
  });
}

interface OpenCall {
  item: Members;
  events: [StreamEvent, ...StreamEvent[]];
}

class ResponseFilter implements StreamFilter {
  private readonly items: OutputItems;
  /** By output index, or by id where a server sends no index. */
  private readonly open = new Map<unknown, OpenCall>();
  private readonly closed = new Set<unknown>();
  private readonly runByProvider = new Set<unknown>();
  private readonly replaced = new Map<StreamEvent, Buffer[]>();
  private readonly held: StreamEvent[] = [];
  private readonly heldPlaces = new Set<unknown>();

  constructor(policy: ResponsePolicy) {
    this.items = new OutputItems(policy);
  }

  get isHolding(): boolean {
    return this.held.length > 0;
  }

  async take(event: StreamEvent): Promise<Buffer[]> {
    const { type, output_index: index, item_id: id, item } = event.data;
    const place = index ?? id ?? membersOf(item).id ?? membersOf(item).call_id;
    await this.read(event, place);
    if (type === 'response.output_text.delta' && !this.heldPlaces.has(place) && !this.open.has(place))
      return [event.bytes];
    this.held.push(event);
    this.heldPlaces.add(place);
    if (this.open.size > 0) return [];
    const released = this.held.splice(0).flatMap((each) => this.replaced.get(each) ?? each.bytes);
    this.heldPlaces.clear();
    this.replaced.clear();
    return released;
  }

  private async read(event: StreamEvent, place: unknown): Promise<void> {
    const { item: given, response, ...others } = event.data;
    const [type, item] = [String(others.type), membersOf(given)];
    if (!isAbsent(place) && this.closed.has(place)) throw new Unreadable('a part of a tool call comes after its end');
    if (LAST_EVENT.test(type) || others.error)
      for (const [at, call] of this.open) await this.close(at, call, call.item, CUT_OFF);
    if (isMembers(response) && (await this.items.filter(response))) this.replaced.set(event, [event.rewritten()]);

    let call = this.open.get(place);
    call?.events.push(event);
    if (!call && callIn(item)) this.open.set(place, (call = { item, events: [event] }));
    if (call) {
      if (type !== 'response.output_item.done') return;
      checkAgreement(call.events, item);
      return this.close(place, call, item);
    }
    if (isRunByProvider(item)) this.runByProvider.add(place);
    if (type === 'response.output_item.done') await this.items.standInOf(item);
    else if (!isRunByProvider(item)) refuseUnknownCall(item);
    if (CLIENT_CALL_EVENT.test(type)) throw new Unreadable('a part of a tool call comes outside the call');
    if (!this.runByProvider.has(place) && type !== 'error') refuseUnknownCall({ ...others, error: undefined });
  }

  private async close(place: unknown, { events }: OpenCall, item: Members, fault?: string): Promise<void> {
    this.open.delete(place);
    this.closed.add(place);
    const standIn = await this.items.standInOf(item, fault);
    if (!standIn && fault) throw new Unreadable('a tool call comes twice');
    if (!standIn) return;
    for (const event of events) this.replaced.set(event, event === events[0] ? eventsOf(standIn, event.data) : []);
  }
}

export const responses: ModelApi = {
  resultsIn({ input }) {
    const calls = new Map<unknown, ToolCall>();
    return objectsIn(input).flatMap((item) => {
      const call = callIn(item);
      if (call) calls.set(call.id, call);
      if (!stringOf(item.type)?.endsWith('_call_output')) return [];
      const callId = stringOf(item.call_id ?? item.id);
      return { callId, call: calls.get(callId), holder: item, key: 'output', isError: item.status === 'failed' };
    });
  },
  providerResultsIn: ({ input }) => objectsIn(input).flatMap((item) => providerResultIn(item) ?? []),
  providerToolsIn: ({ tools, input, prompt }) =>
    // A stored prompt can bring any tool, unseen.
    [tools, isMembers(prompt) ? [{ type: 'stored_prompt' }] : [], ...objectsIn(input).map((item) => item.tools)]
      .flatMap(objectsIn)
      .filter((tool) => !CLIENT_TOOL.test(stringOf(tool.type) ?? 'function') || isHostedShell(tool))
      .map(({ type }) => String(type).replace(/^web_search.*/, 'web_search')),
  repair: { isNeeded: hasStandIns, apply: repairHistory },
  filter: (response, policy) => new OutputItems(policy).filter(response),
  streamFilter: (policy) => new ResponseFilter(policy),
  figuresIn: ({ usage, response }) => usage ?? membersOf(response).usage,
  usageOf: openAiUsageOf,
  // The SDKs raise an event that has `error`, and Codex reads `response.failed`.
  errorEvent: (body) =>
    serverSentEvent(
      { type: 'response.failed', ...body, response: { status: 'failed', output: [], ...body } },
      'response.failed',
    ),
  keepAlive: ':\n\n',
};
