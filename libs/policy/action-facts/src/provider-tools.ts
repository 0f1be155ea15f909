// The tools that a model's provider defines and the client runs, put as the harnesses' tools that do the same.
import { membersIn, type ToolUse } from '@capstan/harnesses';
import { shellWord } from '@capstan/text';

const TEXT_EDITOR = /^str_replace_(?:editor|based_edit_tool)$/;

/** Undefined for any other tool. */
export function usesOfProviderTool({ tool, args }: ToolUse): ToolUse[] | undefined {
  const { command, commands, path } = args;
  if (TEXT_EDITOR.test(tool)) {
    const content = args.file_text ?? args.new_str ?? args.insert_text;
    return [{ tool, args: { path, content }, kinds: [command === 'view' ? 'read' : 'write'] }];
  }
  if (tool === 'bash' && args.restart === true && command === undefined) return [{ tool, args, kinds: ['own'] }];
  if (tool === 'shell' && Array.isArray(commands) && commands.length > 0)
    return [...(commands as unknown[]), ...(command === undefined ? [] : [command])].map((each) => ({
      tool,
      args: { ...args, command: each },
      kinds: ['shell'],
    }));
  if (tool === 'local_shell' && Array.isArray(command)) {
    const variables = Object.entries(membersIn(args.env)).map(([name, value]) => `${name}=${String(value)}`);
    const words = [...(variables.length > 0 ? ['env', ...variables] : []), ...command.map(String)];
    return [{ tool, args: { ...args, command: words.map(shellWord).join(' ') }, kinds: ['shell'] }];
  }
  if (tool === 'apply_patch' && typeof args.diff === 'string')
    return [{ tool, args: { ...args, content: args.diff }, kinds: ['write'] }];
  return undefined;
}
