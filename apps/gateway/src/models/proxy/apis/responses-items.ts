// The items of OpenAI's Responses API: which are tool calls, and what stands in for one that is refused.
import { randomBytes } from 'node:crypto';
import { membersOf } from '@capstan/server-json';
import type { Members } from '../../../exchange.js';
import { isAbsent, isMembers, objectsIn, stringOf } from '../json.js';
import { inputFrom, type ProviderResult, type ToolCall } from './api.js';

const STAND_IN_ID = 'msg_capstan_';
const RUN_BY_PROVIDER =
  /^((web_search|file_search|code_interpreter|image_generation|mcp|shell|tool_search)_call|program|mcp_list_tools|additional_tools|mcp_approval_response|.*_output)$/;

export const isHostedShell = ({ environment }: Members): boolean =>
  stringOf(membersOf(environment).type)?.startsWith('container') === true;

function namedInputOf(item: Members): Omit<ToolCall, 'id'> | undefined {
  const named = { name: stringOf(item.name) ?? '', namespace: stringOf(item.namespace) };
  switch (item.type) {
    case 'function_call':
      return { ...named, ...inputFrom(item.arguments) };
    case 'custom_tool_call':
      return { ...named, input: item.input };
    case 'mcp_approval_request':
      return { name: `mcp__${String(item.server_label)}__${named.name}`, ...inputFrom(item.arguments) };
    case 'local_shell_call':
      return { name: 'local_shell', input: item.action };
    case 'shell_call':
      return isHostedShell(item) ? undefined : { name: 'shell', input: item.action };
    case 'apply_patch_call':
      return { name: 'apply_patch', input: item.operation };
    case 'computer_call':
      return { name: 'computer', input: { actions: objectsIn([item.action, item.actions].flat()) } };
    case 'tool_search_call':
      return item.execution === 'server' ? undefined : { name: 'tool_search', ...inputFrom(item.arguments) };
    default:
      return undefined;
  }
}

/** Undefined unless the item asks the client to run a tool, or to approve one. */
export function callIn(item: Members): ToolCall | undefined {
  const call = namedInputOf(item);
  return call && { id: stringOf(item.call_id ?? item.id), ...call };
}

export const isRunByProvider = (item: Members): boolean => RUN_BY_PROVIDER.test(String(item.type)) && !callIn(item);

export function providerResultIn(item: Members): ProviderResult | undefined {
  const { type, name, server_label: server, output, outputs, results, action } = item;
  if (type === 'mcp_call') return { name: String(name), server: String(server), isFromWeb: false, value: output };
  if (!/^(web_search|file_search|code_interpreter)_call$/.test(String(type))) return undefined;
  const tool = String(type).replace(/_call$/, '');
  return { name: tool, isFromWeb: tool === 'web_search', value: [action, results, outputs] };
}

export const standInFor = (text: string, isRefusal = false): Members => ({
  id: STAND_IN_ID + randomBytes(16).toString('hex'),
  type: 'message',
  status: 'completed',
  role: 'assistant',
  content: [isRefusal ? { type: 'refusal', refusal: text } : { type: 'output_text', text, annotations: [] }],
});

export const reasonIn = ({ content }: Members): string =>
  stringOf(content) ??
  objectsIn(content)
    .map(({ text, refusal }) => stringOf(text ?? refusal))
    .join('');

/** What answers a refused call in a response that the provider has stored, where the call is still present. */
export function outputFor({ type, id, call_id: callId }: Members, text: string): Members | undefined {
  const answer = { type: `${String(type)}_output`, call_id: callId };
  switch (type) {
    case 'mcp_approval_request':
      return { type: 'mcp_approval_response', approval_request_id: id, approve: false, reason: text };
    case 'shell_call':
      return { ...answer, output: [{ stdout: '', stderr: text, outcome: { type: 'exit', exit_code: 1 } }] };
    case 'apply_patch_call':
      return { ...answer, status: 'failed', output: text };
    case 'tool_search_call':
      return { type: 'tool_search_output', call_id: callId, execution: 'client', tools: [] };
    case 'computer_call':
      // Its only possible answer is a screenshot.
      return undefined;
    default:
      return { ...answer, output: text };
  }
}

const isStandIn = (item: unknown): boolean => stringOf(membersOf(item).id)?.startsWith(STAND_IN_ID) === true;
const isReasoning = (item: unknown): boolean =>
  membersOf(item).type === 'reasoning' || stringOf(membersOf(item).id)?.startsWith('rs_') === true;

export const hasStandIns = ({ input }: Members): boolean => Array.isArray(input) && input.some(isStandIn);

/**
 * Makes a history with stand-ins acceptable. The provider knows no stand-in's id, and it
 * takes a reasoning item only with the item that followed it, and a call's id only with the reasoning before it.
 */
export function repairHistory(request: Members): void {
  const repaired: unknown[] = [];
  let lacksReasoning = false;
  for (const item of request.input as unknown[]) {
    if (isStandIn(item)) {
      for (; isReasoning(repaired.at(-1)); lacksReasoning = true) repaired.pop();
      repaired.push({
        type: 'message',
        role: 'assistant',
        content: reasonIn(membersOf(item)) || 'Capstan refused a tool call.',
      });
      continue;
    }
    if (!isMembers(item) || isAbsent(item.call_id) || !callIn(item)) lacksReasoning = false;
    else if (lacksReasoning) delete item.id;
    repaired.push(item);
  }
  request.input = repaired;
}
