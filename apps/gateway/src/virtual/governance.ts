import type { DecisionRequest } from '@capstan/api';
import { membersOf } from '@capstan/server-json';
import type { CallToolResult, Tool } from '@modelcontextprotocol/server';
import { jsonResult } from '../backends/provider.js';
import type { Caller, Members } from '../exchange.js';
import { faultIn } from './arguments.js';
import type { Enforcer } from './enforcer.js';
import { invalidCall } from './refusals.js';

const RESOURCES = {
  run_command: ['Command', 'command'],
  read_file: ['File', 'path'],
  write_file: ['File', 'path'],
  fetch_url: ['Url', 'url'],
} as const;

const ACTION: Tool['inputSchema'] = {
  type: 'object',
  properties: {
    action: { enum: ['call_tool', ...Object.keys(RESOURCES)], description: 'Default: call_tool.' },
    target: {
      type: 'string',
      minLength: 1,
      maxLength: 8192,
      description: "The tool's name, the command, the path or the URL.",
    },
    arguments: { type: 'object', description: "A tool's arguments, exactly as the call will have them." },
    cwd: { type: 'string', description: 'For a command: the absolute path of the folder that it will run in.' },
    content: { type: 'string', description: 'For write_file: the text that will be written.' },
  },
  required: ['target'],
  additionalProperties: false,
};

export const GOVERNANCE_TOOLS: Tool[] = [
  {
    name: 'capstan_check_action',
    description: 'Find out whether an action would be allowed, denied or held for approval, and why, without doing it.',
    inputSchema: ACTION,
    annotations: { readOnlyHint: true },
  },
  {
    name: 'capstan_request_approval',
    description:
      'Ask people to approve an action that needs it. Call this again for their answer. Once it is "allow", make the very same call.',
    inputSchema: ACTION,
    annotations: { readOnlyHint: false, destructiveHint: false, idempotentHint: true },
  },
  {
    name: 'capstan_standing',
    description: 'See your trust score, what your passport covers, your rate limits and budgets, and your obligations.',
    inputSchema: { type: 'object', properties: {} },
    annotations: { readOnlyHint: true },
  },
];

/** Runs a `capstan_*` tool. These only query or request, always as the caller: none can approve, or change a policy. */
export async function callGovernanceTool(
  { name, inputSchema }: Tool,
  args: Members,
  caller: Caller,
  enforcer: Enforcer,
  requestOfCall: (tool: string, args: Members) => Promise<DecisionRequest>,
): Promise<CallToolResult> {
  const fault = faultIn(inputSchema, args);
  if (fault !== undefined) return invalidCall(fault);
  if (name === 'capstan_standing') return jsonResult(await enforcer.standingOf(caller));

  const {
    action = 'call_tool',
    target: id,
    cwd,
    content = '',
  } = args as {
    action?: keyof typeof RESOURCES | 'call_tool';
    target: string;
    cwd?: string;
    content?: string;
  };
  // An approval covers one exact context, so this has to be the one that the hook will send.
  const more = action === 'run_command' ? { cwd } : action === 'write_file' ? { content } : {};
  const request =
    action === 'call_tool'
      ? await requestOfCall(id, membersOf(args.arguments))
      : { action, resource: { type: RESOURCES[action][0], id }, context: { [RESOURCES[action][1]]: id, ...more } };
  const { outcome, reasons, warnings, approvalId } = await enforcer.check(
    caller,
    request,
    name === 'capstan_request_approval',
  );
  const [because, mind] = [reasons, warnings].map((list) => list.map(({ message }) => message));
  return jsonResult({ outcome, reasons: because, warnings: mind, approvalId });
}
