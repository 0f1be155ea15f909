type Members = Partial<Record<string, unknown>>;

/** What a harness is about to do, in its own tool's name. */
export interface ToolUse {
  tool: string;
  args: Members;
  /** Where the harness says which MCP server the tool belongs to. */
  server?: string | undefined;
}

export interface HookEvent {
  cwd: string | undefined;
  /** Absent at the start of a session. */
  use: ToolUse | undefined;
}

export interface HookAnswer {
  json?: object;
  stderr?: string;
  exitCode?: number;
}

export interface Dialect {
  /** Throws on a payload that it does not understand, so that the call is denied. */
  read(payload: Members): HookEvent;
  /** Lets the harness go on as it would have, its own prompt included. */
  pass: HookAnswer;
  deny(reason: string, payload: Members): HookAnswer;
  /** Tells the user something at the start of a session. */
  notice?(text: string): HookAnswer;
}

export const textIn = (...values: unknown[]): string | undefined =>
  values.find((value): value is string => typeof value === 'string' && value !== '');

export const membersIn = (value: unknown): Members => (typeof value === 'object' && value !== null ? value : {});

/** Some harnesses send the arguments as JSON text, and a patch as plain text. */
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

/** Claude Code's payload, in the spellings of all that borrow it. */
export function readCommon(payload: Members): HookEvent {
  const event = textIn(payload.hook_event_name, payload.hookEventName);
  const tool = payload.tool_name ?? payload.toolName;
  // Copilot's own form does not name its event.
  const isStart =
    event === undefined ? tool === undefined && payload.source !== undefined : /^SessionStart$/i.test(event);
  return {
    cwd: textIn(payload.cwd),
    use: isStart ? undefined : useOf(tool, payload.tool_input ?? payload.toolInput ?? payload.toolArgs),
  };
}

export function denyCommon(reason: string, payload: Members, isFlatToo = 'toolName' in payload): HookAnswer {
  const decision = { permissionDecision: 'deny', permissionDecisionReason: reason };
  return { json: { ...(isFlatToo ? decision : {}), hookSpecificOutput: { hookEventName: 'PreToolUse', ...decision } } };
}

export const noticeCommon = (text: string): HookAnswer => ({
  json: { systemMessage: text, hookSpecificOutput: { hookEventName: 'SessionStart', additionalContext: text } },
});
