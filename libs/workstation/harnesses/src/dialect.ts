import type { ToolKind } from './tools.js';

type Members = Partial<Record<string, unknown>>;

/** A tool call that a harness is about to make, under the harness's own name for the tool. */
export interface ToolUse {
  tool: string;
  args: Members;
  /** The tool's MCP server, if the harness reports it. */
  server?: string | undefined;
  /** What the tool does; empty for an MCP tool, and for one that is not known. */
  kinds?: ToolKind[];
}

export interface HookEvent {
  cwd: string | undefined;
  /** Absent at the start of a session, and for a prompt. */
  use: ToolUse | undefined;
  /** What the user typed, before the model sees it. */
  prompt?: string | undefined;
  /** The harness that made the call, where that is not the one that the hook was wired into. */
  sender?: string;
  session?: string | undefined;
  /** Set for a subagent that has a session of its own. */
  parentSession?: string | undefined;
  /** The same for every hook that is run for one tool call. */
  callId?: string | undefined;
}

export interface HookAnswer {
  json?: object;
  stderr?: string;
  exitCode?: number;
}

/** The format of the payloads that a harness sends to the hook, and of the answers that it expects. */
export interface Dialect {
  /** Throws on a payload that it does not understand, so that the call is denied. */
  read(payload: Members): HookEvent;
  /** The answer that lets the harness continue as usual, including its own permission prompt. */
  pass: HookAnswer;
  deny(reason: string, payload: Members): HookAnswer;
  /** Keeps a prompt from the model. Without it, `deny` does. */
  refusePrompt?(reason: string): HookAnswer;
  /** Tells the user and the model something at the start of a session. */
  notice?(text: string): HookAnswer;
  /** As `pass`, and tells the user something. Without it, the text goes to standard error. */
  passWith?(text: string, payload: Members): HookAnswer;
}

export const textIn = (...values: unknown[]): string | undefined =>
  values.find((value): value is string => typeof value === 'string' && value !== '');

export const membersIn = (value: unknown): Members => (typeof value === 'object' && value !== null ? value : {});

/** Builds a `ToolUse`. Some harnesses send the arguments as JSON text, and a patch as plain text. */
export function useOf(tool: unknown, given: unknown, server?: unknown): ToolUse {
  if (typeof tool !== 'string' || tool === '') throw new Error('its payload names no tool');
  const args =
    typeof given !== 'string'
      ? membersIn(given)
      : /^\s*\{/.test(given)
        ? membersIn(JSON.parse(given))
        : { input: given };
  return { tool, args, server: textIn(server) };
}

/** Reads Claude Code's payload, and the variants of it that other harnesses send. */
export function readCommon(payload: Members): HookEvent {
  const event = textIn(payload.hook_event_name, payload.hookEventName);
  const tool = payload.tool_name ?? payload.toolName;
  // Copilot's own form does not name its event.
  const isStart =
    event === undefined ? tool === undefined && payload.source !== undefined : /^SessionStart$/i.test(event);
  const isPrompt = /^(?:UserPromptSubmit|BeforeAgent)$/.test(event ?? '');
  const { timestamp } = payload;
  // Copilot gives one time as a number to its own hooks, and as text to Claude Code's.
  const time = typeof timestamp === 'string' ? Date.parse(timestamp) : Number(timestamp);
  const session = textIn(payload.session_id, payload.sessionId);
  // In Copilot, a subagent's id is its session's.
  const hasOwnSession = session === textIn(payload.agent_id, payload.agentId);
  return {
    cwd: textIn(payload.cwd),
    use: isStart || isPrompt ? undefined : useOf(tool, payload.tool_input ?? payload.toolInput ?? payload.toolArgs),
    prompt: isPrompt ? (textIn(payload.prompt) ?? '') : undefined,
    session,
    parentSession: hasOwnSession ? textIn(payload.parent_agent_id, payload.parentAgentId) : undefined,
    callId: textIn(payload.tool_use_id) ?? (Number.isNaN(time) ? undefined : String(time)),
  };
}

export const refusePromptCommon = (reason: string): HookAnswer => ({ json: { decision: 'block', reason } });

export function denyCommon(reason: string, payload: Members, isFlatToo = 'toolName' in payload): HookAnswer {
  const decision = { permissionDecision: 'deny', permissionDecisionReason: reason };
  return { json: { ...(isFlatToo ? decision : {}), hookSpecificOutput: { hookEventName: 'PreToolUse', ...decision } } };
}

export const noticeCommon = (text: string): HookAnswer => ({
  json: { systemMessage: text, hookSpecificOutput: { hookEventName: 'SessionStart', additionalContext: text } },
});

export const passWithCommon = (text: string, { hook_event_name: hookEventName }: Members): HookAnswer => ({
  json: { systemMessage: text, hookSpecificOutput: { hookEventName } },
});
