import fc from 'fast-check';
import { expect, it } from 'vitest';
import { actionsOf, HARNESSES, harnessOf } from './index.js';

const RUNS = { seed: 1, numRuns: 200 };
const common = (tool: string, args: unknown) => ({ hook_event_name: 'PreToolUse', tool_name: tool, tool_input: args });
const RUNNING: Record<string, (command: string) => Record<string, unknown>> = {
  antigravity: (command) => ({ toolCall: { name: 'run_command', args: { CommandLine: command } } }),
  'claude-code': (command) => common('Bash', { command }),
  codex: (cmd) => common('exec_command', { cmd }),
  copilot: (command) => ({ toolName: 'bash', toolArgs: JSON.stringify({ command }) }),
  cursor: (command) => ({ hook_event_name: 'beforeShellExecution', command }),
  gemini: (command) => ({ ...common('run_shell_command', { command }), hook_event_name: 'BeforeTool' }),
  opencode: (command) => ({ tool: 'bash', args: { command } }),
  windsurf: (command) => ({ agent_action_name: 'pre_run_command', tool_info: { command_line: command } }),
};
const actionsIn = (id: string, payload: Record<string, unknown>) =>
  actionsOf(harnessOf(id).dialect.read(payload).use!, '/project', []);

it('a command is the same action in every harness', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary', minLength: 1 }), (command) => {
      for (const { id } of HARNESSES)
        expect(actionsIn(id, RUNNING[id]!(command))).toEqual([
          { action: 'run_command', resource: { type: 'Command', id: command }, context: { command, cwd: '/project' } },
        ]);
    }),
    RUNS,
  );
});

it('a patch writes every file that it names, and none that its lines only mention', () => {
  const change = fc.tuple(
    fc.constantFrom('Add File', 'Update File', 'Delete File', 'Move to'),
    fc.stringMatching(/^[a-c]{1,2}(?:[ /][a-cé]{1,2}){0,2}$/),
  );
  fc.assert(
    fc.property(fc.array(change, { minLength: 1 }), fc.constantFrom('\n', '\r\n'), (changes, eol) => {
      const patch = changes.flatMap(([verb, path]) => [`*** ${verb}: ${path}`, '+*** Add File: other']).join(eol);
      expect(actionsIn('codex', common('apply_patch', patch)).map(({ resource }) => resource.id)).toEqual([
        ...new Set(changes.map(([, path]) => `/project/${path}`)),
      ]);
    }),
    RUNS,
  );
});

it('a call with odd arguments is refused with a reason, or is at least one action to decide', () => {
  const tool = fc.constantFrom('Bash', 'Read', 'Write', 'Grep', 'WebFetch', 'apply_patch', 'Skill', 'mcp__a__b', '');
  const key = fc.constantFrom('command', 'cwd', 'path', 'files', 'edits', 'url', 'prompt', 'skill');
  const value = fc.oneof(fc.string(), fc.jsonValue({ maxDepth: 1 }));
  fc.assert(
    fc.property(tool, fc.oneof(fc.dictionary(key, value), value), (tool, args) => {
      let actions;
      try {
        actions = actionsIn('claude-code', common(tool, args));
      } catch (error) {
        return error instanceof SyntaxError || String(error).includes(' names no ');
      }
      return actions.length > 0 && actions.every(({ action, resource }) => action !== '' && resource.id !== '');
    }),
    { ...RUNS, numRuns: 1000 },
  );
});
