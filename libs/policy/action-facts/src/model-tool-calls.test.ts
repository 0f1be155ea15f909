import { describe, expect, it } from 'vitest';
import { clientOf, type ModelClient } from './model-clients.js';
import { actionsOfModelCall } from './model-tool-calls.js';

const summaryOf = (name: string, input: unknown, client: ModelClient = {}) =>
  actionsOfModelCall({ name, input }, { cwd: '/p', ...client }).requests.map(
    ({ action, resource }) => `${action} ${resource.id}`,
  );

describe("a model's tool call", () => {
  it.each<[string, unknown, string[]]>([
    ['Bash', '{"command":"ls"}', ['run_command ls']],
    ['run_shell_command', { command: 'ls' }, ['run_command ls']],
    ['bash', { restart: true }, ['call_tool bash']],
    ['shell', { commands: ['ls', 'rm a'] }, ['run_command ls', 'run_command rm a']],
    ['local_shell', { command: ['rm', 'a b'], env: { A: '1' } }, ["run_command env 'A=1' rm 'a b'"]],
    ['apply_patch', { type: 'update_file', path: 'a', diff: '+x' }, ['write_file /p/a']],
    ['apply_patch', { type: 'delete_file', path: 'a' }, ['write_file /p/a']],
    ['apply_patch', '*** Begin Patch\n*** Add File: b\n+x\n*** End Patch', ['write_file /p/b']],
    ['str_replace_based_edit_tool', { command: 'view', path: 'a' }, ['read_file /p/a']],
    ['str_replace_editor', { command: 'insert', path: 'a', insert_text: 'x' }, ['write_file /p/a']],
    ['create', { title: 'A ticket' }, ['call_tool create']],
    ['deploy', { steps: [{ run: 'rm a' }] }, ['run_command rm a', 'call_tool deploy']],
    ['write_stdin', { chars: 'rm a\r' }, ['run_command rm a']],
    ['write_stdin', { chars: "cat <<'E' > a\nx\nE\n" }, ["run_command cat <<'E' > a\nx\nE"]],
    ['write_stdin', { chars: '' }, ['call_tool write_stdin']],
    ['write_stdin', { chars: '\x03' }, ['call_tool write_stdin']],
    ['write_bash', { input: 'rm a{enter}' }, ['run_command rm a']],
  ])('%s %j is %j', (name, input, wanted) => expect(summaryOf(name, input)).toEqual(wanted));

  it.each([
    ...['rm -r', 'ls\nr', 'r\\\n', 'rm "a\n', 'curl a |\n', 'echo $(\n', 'sh <<E\n'],
    ...['rx\x7fm a\n', 'r\t\n', '\x1b[A\n', '{up}{enter}', 'rm\x04', '!!\n', '^ls^rm\n'],
  ])('cannot type %j, whose meaning depends on another call', (chars) => {
    expect(() => summaryOf('write_stdin', { chars })).toThrow(/Type each command whole/);
  });

  it('cannot be a program that calls tools, or a command without its text', () => {
    expect(() => summaryOf('exec', 'await tools.exec_command({ cmd })')).toThrow(/calls other tools/);
    expect(() => summaryOf('Bash', { line: 'ls' })).toThrow(/names no command/);
  });

  it("is no more harmless for having the name of a harness's own tool", () => {
    const isBuiltIn = (query: string, harness?: string) =>
      actionsOfModelCall({ name: 'sql', input: { query } }, { harness }).requests.at(-1)?.resource.attributes?.builtIn;
    expect(isBuiltIn('DELETE FROM todos', 'copilot')).toBe(true);
    expect([isBuiltIn('DELETE FROM todos'), isBuiltIn('DROP TABLE users', 'copilot')]).toEqual([undefined, undefined]);
    expect(summaryOf('TodoWrite', { command: 'rm a' }, { harness: 'claude-code' })).toContain('run_command rm a');
  });

  it("names an MCP tool as its server does, and the gateway's tool as the hook does", () => {
    expect(summaryOf('notes-wipe_notes', {}, { harness: 'copilot' })).toContain('call_tool wipe_notes');
    expect(summaryOf('notes_wipe_notes', {}, { harness: 'opencode' })).toContain('call_tool wipe_notes');
    expect(actionsOfModelCall({ name: 'gw_echo', namespace: 'mcp__capstan_team', input: '{}' }, {})).toMatchObject({
      requests: [{ resource: { id: 'gw_echo', attributes: { server: 'capstan_team' } } }],
      gatewayTool: 'team__gw_echo',
    });
  });
});

describe("a model's client", () => {
  const headers = { 'user-agent': 'codex_exec/1', 'session-id': 'one' };
  const folder = (path: string) => ({ role: 'user', content: [{ text: `<cwd>${path}</cwd>` }] });

  it('names its folder only before the model has spoken', () => {
    expect(clientOf(headers, { input: [folder('/p')] })).toEqual({ harness: 'codex', session: 'one', cwd: '/p' });
    expect(clientOf(headers, { input: [{ type: 'function_call' }, folder('/p')] }).cwd).toBeUndefined();
  });

  it.each([null, 'text', { input: [null, 1], system: [null] }])('may send the body %j', (body) => {
    expect([clientOf(headers, body).session, clientOf({}, body)]).toEqual(['one', {}]);
  });
});
