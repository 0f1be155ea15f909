// A tool call in a model's response, as the actions that the hook would make of it.
import type { DecisionRequest } from '@capstan/api';
import {
  actionsOf,
  gatewayToolOf,
  HARNESSES,
  kindsIn,
  targetsIn,
  textIn,
  useOf,
  type Action,
  type ToolKind,
  type ToolUse,
} from '@capstan/harnesses';
import type { ModelClient } from './model-clients.js';
import { usesOfProviderTool } from './provider-tools.js';

export interface ModelToolCall {
  name: string;
  namespace?: string | undefined;
  /** The arguments, as an object or as JSON; or the text of a tool that takes free-form input. */
  input: unknown;
}

/** Stands for the working folder of a client that names none. */
const UNKNOWN_FOLDER = '/${PWD}';
/** The kinds of tool that become only `call_tool`, whatever their arguments are. */
const QUIET_KINDS: ToolKind[] = ['own', 'invoke', 'mcp'];
/** Codex's tools that take JavaScript, which calls its other tools with arguments that are computed as it runs. */
const RUNS_TOOLS = /^(?:exec|js_repl)$/;
const OTHER_TABLE = /\b(?:from|into|update|table|truncate|database|schema)\s+(?!todos\b|todo_deps\b|set\b)/i;
/** How the harnesses that put no `mcp` before an MCP tool's name join its server's name to it. */
const MCP_NAMES: Partial<Record<string, RegExp>> = { copilot: /^(.+)-([^-]+)$/, opencode: /^([^_]+)_(.+)$/ };

/** Whether a call does more than a harness's bookkeeping does, so that its name is not to be trusted. */
const reachesOut = ({ tool, args }: ToolUse): boolean =>
  targetsIn(args, false).some(({ kind }) => kind !== 'path') ||
  (/sql/.test(tool) && OTHER_TABLE.test(textIn(args.query) ?? ''));

function actionsOfUse(use: ToolUse, harness: string | undefined, cwd: string): Action[] {
  const claimed = kindsIn(HARNESSES.find(({ id }) => id === harness)?.tools ?? {}, use.tool);
  const ofAny = HARNESSES.flatMap(({ tools }) => kindsIn(tools, use.tool)).filter((kind) => kind !== 'own');
  const kinds = [...new Set([...claimed, ...ofAny])];
  if (kinds.length > 0 && !(kinds.every((kind) => QUIET_KINDS.includes(kind)) && reachesOut(use))) {
    try {
      return actionsOf({ ...use, kinds }, cwd, []);
    } catch (error) {
      // Another program's `create` or `view` may have nothing to do with files.
      if (claimed.length > 0 || kinds.includes('shell') || kinds.includes('typing')) throw error;
    }
  }
  const actions = actionsOf(use, cwd, []);
  const last = actions.at(-1);
  if (!last?.resource.attributes?.unrecognised) return actions;
  // The hook knows the installed servers. Here the name may or may not be an MCP tool's, so it is decided both ways.
  const [, server, tool] = (kinds.length === 0 && MCP_NAMES[harness ?? '']?.exec(use.tool)) || [];
  const asMcpTool = tool === undefined ? [] : actionsOf({ ...use, tool, server }, cwd, []);
  if (asMcpTool.length > 0 && gatewayToolOf(use) !== undefined) return [last, ...actions.slice(0, -1)];
  return [...asMcpTool, ...actions];
}

/** Throws if the call cannot be read, with a reason that the model can act on. */
export function actionsOfModelCall(
  { name, namespace, input }: ModelToolCall,
  { harness, cwd = UNKNOWN_FOLDER }: ModelClient,
): { requests: DecisionRequest[]; gatewayTool?: string } {
  if (RUNS_TOOLS.test(name) && typeof input === 'string' && !/^\s*\{\s*"/.test(input))
    throw new Error(
      'it is a program that calls other tools, which cannot be read before it runs. Call each tool itself',
    );
  const use = useOf(namespace?.startsWith('mcp__') ? `${namespace.replace(/__$/, '')}__${name}` : name, input);
  const requests =
    usesOfProviderTool(use)?.flatMap((each) => actionsOf(each, cwd, [])) ?? actionsOfUse(use, harness, cwd);
  const gatewayTool = gatewayToolOf(use);
  return { requests, ...(gatewayTool === undefined ? {} : { gatewayTool }) };
}
