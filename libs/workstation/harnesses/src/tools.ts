/**
 * What a harness's tool does, which settles the policy actions that its calls become.
 *
 * - `shell`, `read`, `write` and `fetch` become that action. `search` is a read of every file that it would open.
 * - `typing` types into a running program, which is decided as a command.
 * - `invoke` loads a skill or starts a subagent. `own` touches only the harness's own state, or lists names.
 * - `mcp` reaches an MCP server that its arguments name.
 * - `byArguments` is a tool call, and also does whatever command, path or URL is among its arguments.
 */
export type ToolKind =
  'shell' | 'typing' | 'read' | 'write' | 'search' | 'fetch' | 'invoke' | 'mcp' | 'byArguments' | 'own';

/** The names of a harness's tools of each kind, separated by white space. */
export type Tools = Partial<Record<ToolKind, string>>;

/** Harnesses spell one tool in several ways, such as `read_file` and `readFile`. */
export const simplified = (name: string): string => name.toLowerCase().replaceAll('_', '');

export function kindsIn(tools: Tools, name: string): ToolKind[] {
  const wanted = simplified(name);
  return (Object.keys(tools) as ToolKind[]).filter((kind) =>
    tools[kind]?.split(/\s+/).some((each) => each !== '' && simplified(each) === wanted),
  );
}
