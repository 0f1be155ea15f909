// Anthropic's Messages API.
import { listOf, membersOf } from '@capstan/server-json';
import type { Members } from '../../../exchange.js';
import { serverSentEvent } from '../frames.js';
import { isAbsent, objectsIn, requireIndex, requireObjects, stringOf, Unreadable } from '../json.js';
import {
  CUT_OFF,
  inputFrom,
  refuseUnknownCall,
  requireName,
  tokens,
  type ModelApi,
  type ProviderResult,
  type ResponsePolicy,
  type StreamEvent,
  type StreamFilter,
  type ToolCall,
} from './api.js';

// Tools whose schema is Anthropic's, but which the client runs.
const CLIENT_TOOL = /^(custom$|(bash|text_editor|computer|memory)_)/;

const isCall = ({ type }: Members): boolean => type === 'tool_use';
const isProviderCall = ({ type }: Members): boolean => type === 'server_tool_use' || type === 'mcp_tool_use';
const isProviderResult = ({ type }: Members): boolean => stringOf(type)?.endsWith('_tool_result') === true;
const eventOf = (type: string, members: Members): Buffer => serverSentEvent({ type, ...members }, type);

const callOf = ({ id, name, toolset_name: toolset, input }: Members): ToolCall => ({
  id: stringOf(id),
  name: stringOf(name) ?? '',
  namespace: stringOf(toolset),
  input: input ?? {},
});

function providerResultOf({ type, tool_use_id: id, content }: Members, blocks: Members[]): ProviderResult {
  const call = blocks.find((block) => block.id === id);
  const name = stringOf(call?.name) ?? String(type).replace(/_tool_result$/, '');
  return { name, server: stringOf(call?.server_name), isFromWeb: String(type).startsWith('web_'), value: content };
}

async function checkOtherBlock(block: Members, blocks: Members[], policy: ResponsePolicy): Promise<void> {
  if (isProviderResult(block)) await policy.review(providerResultOf(block, blocks));
  else if (!isProviderCall(block) && block.type !== 'mcp_tool_listing') refuseUnknownCall(block);
}

async function filterMessage(message: Members, policy: ResponsePolicy): Promise<boolean> {
  const { content, ...others } = message;
  refuseUnknownCall({ ...others, usage: undefined, error: undefined });
  const blocks = requireObjects(content, 'content');
  let isChanged = false;
  for (const [at, block] of blocks.entries()) {
    if (!isCall(block)) {
      await checkOtherBlock(block, blocks, policy);
      continue;
    }
    const isCutOff = message.stop_reason === 'max_tokens' && at === blocks.length - 1;
    const call = { ...callOf(block), name: requireName(block.name), fault: isCutOff ? CUT_OFF : undefined };
    const text = await policy.refusalOf(call);
    if (text !== undefined) [blocks[at], isChanged] = [{ type: 'text', text }, true];
  }
  if (isChanged && message.stop_reason === 'tool_use' && !blocks.some(isCall)) message.stop_reason = 'end_turn';
  return isChanged;
}

interface OpenCall {
  block: Members;
  json: string;
  events: StreamEvent[];
}

class MessageFilter implements StreamFilter {
  /** By index. Calls keep their type when they are replaced. */
  private readonly blocks = new Map<number, Members>();
  private readonly open = new Map<number, OpenCall>();
  private readonly replaced = new Map<StreamEvent, Buffer[]>();
  private held: StreamEvent[] = [];
  private hasAllowed = false;
  private hasRefused = false;
  private namesEvents: boolean | undefined;

  constructor(private readonly policy: ResponsePolicy) {}

  get isHolding(): boolean {
    return this.held.length > 0;
  }

  async take(event: StreamEvent): Promise<Buffer[]> {
    const { type, index, delta } = event.data;
    // Anthropic's SDK skips an event that is not named by its type, and would then build another call than this does.
    if (
      String(type).startsWith('content_block_') &&
      (this.namesEvents ??= event.name === type) !== (event.name === type)
    )
      throw new Unreadable('only some of its events are named by their type');
    const isEarlierText = membersOf(delta).type === 'text_delta' && !this.held.some(({ data }) => data.index === index);
    await this.read(event);
    if (type === 'content_block_delta' && isEarlierText) return [event.bytes];
    this.held.push(event);
    if (this.open.size > 0) return [];
    const released = this.held.flatMap((each) => this.replaced.get(each) ?? each.bytes);
    this.held = [];
    this.replaced.clear();
    return released;
  }

  private async read(event: StreamEvent): Promise<void> {
    const { data } = event;
    switch (data.type) {
      case 'message_start':
        return this.startMessage(event);
      case 'content_block_start':
        return this.startBlock(event, requireIndex(data.index), membersOf(data.content_block));
      case 'content_block_delta':
      case 'content_block_stop':
        return this.continueBlock(event, requireIndex(data.index));
      case 'message_delta':
      case 'message_stop':
      case 'error':
        return this.endMessage(event);
      default:
        refuseUnknownCall(data);
    }
  }

  /** A call from code that the provider runs comes whole, in the first event. */
  private async startMessage(event: StreamEvent): Promise<void> {
    if (this.blocks.size > 0) throw new Unreadable('a second message starts in it');
    const message = membersOf(event.data.message);
    for (const [at, block] of requireObjects(message.content, 'content').entries()) this.blocks.set(at, block);
    this.hasRefused = await filterMessage(message, this.policy);
    this.hasAllowed = objectsIn(message.content).some(isCall);
    if (this.hasRefused) this.replaced.set(event, [event.rewritten()]);
  }

  private async startBlock(event: StreamEvent, index: number, block: Members): Promise<void> {
    // Some clients find a block by its index, and others by its place.
    if (this.blocks.has(index) || (isCall(block) && index !== this.blocks.size))
      throw new Unreadable('its blocks are not numbered in order');
    this.blocks.set(index, isProviderResult(block) ? { type: block.type } : block);
    if (isCall(block)) this.open.set(index, { block, json: '', events: [event] });
    else await checkOtherBlock(block, [...this.blocks.values()], this.policy);
  }

  private async continueBlock(event: StreamEvent, index: number): Promise<void> {
    const [call, block, delta] = [this.open.get(index), this.blocks.get(index) ?? {}, membersOf(event.data.delta)];
    if (!call) {
      if (isCall(block) || (!isAbsent(delta.partial_json) && !isProviderCall(block)))
        throw new Unreadable('a part of a tool call comes outside the call');
      refuseUnknownCall(event.data);
      return;
    }
    call.events.push(event);
    if (event.data.type === 'content_block_stop') return this.close(index, call);
    if (delta.type !== 'input_json_delta' || typeof delta.partial_json !== 'string')
      throw new Unreadable('a tool call has a part of an unknown type');
    call.json += delta.partial_json;
  }

  private async endMessage(event: StreamEvent): Promise<void> {
    const delta = membersOf(event.data.delta);
    refuseUnknownCall(delta);
    for (const [index, call] of this.open) await this.close(index, call, CUT_OFF);
    if (delta.stop_reason !== 'tool_use' || !this.hasRefused || this.hasAllowed) return;
    delta.stop_reason = 'end_turn';
    this.replaced.set(event, [event.rewritten()]);
  }

  private async close(index: number, { block, json, events }: OpenCall, fault?: string): Promise<void> {
    this.open.delete(index);
    if (json && !['{}', '""'].includes(JSON.stringify(block.input ?? {})))
      throw new Unreadable('a tool call has two sets of arguments');
    const call = { ...callOf(block), name: requireName(block.name), fault, ...(json ? inputFrom(json) : {}) };
    const text = await this.policy.refusalOf(call);
    if (text === undefined) this.hasAllowed = true;
    else {
      this.hasRefused = true;
      const replacement = [
        eventOf('content_block_start', { index, content_block: { type: 'text', text: '' } }),
        eventOf('content_block_delta', { index, delta: { type: 'text_delta', text } }),
        eventOf('content_block_stop', { index }),
      ];
      for (const [at, event] of events.entries()) this.replaced.set(event, at === 0 ? replacement : []);
    }
  }
}

const blocksIn = ({ messages }: Members): Members[] => objectsIn(messages).flatMap(({ content }) => objectsIn(content));

const isRefusal = ({ text }: Members): boolean => /^Capstan (denied|holds) the call /.test(stringOf(text) ?? '');

const hasRefusalAfterCall = (blocks: unknown[]): boolean =>
  blocks.some((block, at) => isRefusal(membersOf(block)) && isCall(membersOf(blocks[at - 1])));

/** A call's result must follow it directly, so the calls go last in their turn, where the model puts them. */
function putRefusalsFirst({ messages }: Members): void {
  for (const blocks of objectsIn(messages).map(({ content }) => listOf(content)))
    for (let at = 0, firstCall = 0; at < blocks.length; at++) {
      const block = membersOf(blocks[at]);
      if (isCall(block)) continue;
      if (isRefusal(block)) blocks.copyWithin(firstCall + 1, firstCall, at)[firstCall++] = block;
      else firstCall = at + 1;
    }
}

export const anthropic: ModelApi = {
  resultsIn(request) {
    const calls = new Map<unknown, ToolCall>();
    return blocksIn(request).flatMap((block) => {
      if (isCall(block)) calls.set(block.id, callOf(block));
      if (block.type !== 'tool_result') return [];
      const callId = stringOf(block.tool_use_id);
      return { callId, call: calls.get(callId), holder: block, key: 'content', isError: block.is_error === true };
    });
  },
  providerResultsIn(request) {
    const blocks = blocksIn(request);
    const calls = blocks.filter(isProviderCall);
    return blocks.filter(isProviderResult).map((block) => providerResultOf(block, calls));
  },
  providerToolsIn: ({ tools, mcp_servers: servers }) => [
    ...objectsIn(tools)
      .map(({ type }) => stringOf(type) ?? 'custom')
      .filter((type) => !CLIENT_TOOL.test(type))
      .map((type) => type.replace(/_\d{8}$/, '').replace(/^mcp_toolset$/, 'mcp')),
    ...listOf(servers).map(() => 'mcp'),
  ],
  repair: {
    isNeeded: ({ messages }) => objectsIn(messages).some(({ content }) => hasRefusalAfterCall(listOf(content))),
    apply: putRefusalsFirst,
  },
  filter: filterMessage,
  streamFilter: (policy) => new MessageFilter(policy),
  figuresIn: ({ usage, message }) => usage ?? membersOf(message).usage,
  usageOf(figures) {
    // The top-level figures leave out what compaction used. The iterations list everything.
    const iterations = objectsIn(figures.iterations);
    const total = (name: string): number =>
      Math.max(
        tokens(figures[name]),
        iterations.reduce((sum, each) => sum + tokens(each[name]), 0),
      );
    return {
      input: total('input_tokens'),
      output: total('output_tokens'),
      cacheRead: total('cache_read_input_tokens'),
      cacheWrite: total('cache_creation_input_tokens'),
    };
  },
  errorEvent: (body) => serverSentEvent(body, 'error'),
  keepAlive: 'event: ping\ndata: {"type":"ping"}\n\n',
};
