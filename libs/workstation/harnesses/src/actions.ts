import { posix } from 'node:path';
import { membersIn, textIn, type ToolUse } from './dialect.js';

export interface Action {
  action: string;
  resource: { type: string; id: string; attributes?: Record<string, unknown> };
  context: Record<string, unknown>;
}

/** An installed capability, with the names and paths that show that a tool call uses it. */
export interface Installed {
  /** The reference, with its version. */
  ref: string;
  /** What a harness invokes it by. */
  names: string[];
  servers: string[];
  /** The ends of its paths, such as `skills/pdf`. */
  marks: string[];
}

const MAX_ID_LENGTH = 1000;
// The harnesses' tool names for each action, in lower case and without separators.
const TOOLS: [action: string, names: string][] = [
  [
    'run_command',
    'bash shell powershell runshellcommand runcommand runinterminal runterminalcommand execcommand localshell',
  ],
  ['read_file', 'read view readfile viewfile readmanyfiles notebookread grep grepsearch searchfilecontent'],
  [
    'write_file',
    'write edit multiedit notebookedit create delete writefile replace writetofile replacefilecontent multireplacefilecontent editfiles createfile deletefile replacestringinfile inserteditintofile applypatch patch',
  ],
  ['fetch_url', 'webfetch readurlcontent fetchwebpage'],
];
const PATH_KEYS = [
  'file_path',
  'filePath',
  'path',
  'notebook_path',
  'absolute_path',
  'dir_path',
  'AbsolutePath',
  'TargetFile',
  'SearchPath',
  'files',
  'paths',
  'include',
];
const CONTENT_KEYS = [
  'content',
  'contents',
  'file_text',
  'new_string',
  'new_str',
  'newString',
  'new_source',
  'CodeContent',
  'ReplacementContent',
  'code',
];
const INVOKES = /^(?:skill|activateskill|task|agent|runsubagent|slashcommand)$/;

const simplified = (name: string): string => name.toLowerCase().replace(/[^a-z]/g, '');
const textsIn = (values: unknown[]): string[] =>
  values.flat().flatMap((value) => textIn(value, membersIn(value).path, membersIn(value).filePath) ?? []);

function serverAndTool({ tool, server }: ToolUse, installed: Installed[]): [string | undefined, string] {
  if (server !== undefined) return [server, tool];
  const rest = tool.replace(/^mcp(?:__?|:)/i, '');
  // Try the installed servers' names first, since a harness's separator may be unknown or may occur in a name.
  const known = installed
    .flatMap(({ servers }) => servers)
    .sort((a, b) => b.length - a.length)
    .find(
      (name) => rest.startsWith(name) && (tool.startsWith('mcp__') ? /^__./ : /^[_/:-]./).test(rest.slice(name.length)),
    );
  if (known !== undefined) return [known, rest.slice(known.length).replace(/^(?:__|.)/, '')];
  const [, name, own] = /^mcp__(.+?)__(.+)$/s.exec(tool) ?? /^mcp_([^_]+)_(.+)$/s.exec(tool) ?? [];
  return own === undefined ? [undefined, rest] : [name, own];
}

function ownActions({ tool, args }: ToolUse, cwd: string): Action[] {
  const action = TOOLS.find(([, names]) => names.split(' ').includes(simplified(tool)))?.[0];
  const one = (type: string, id: string, context: Record<string, unknown>): Action => ({
    action: action ?? '',
    resource: { type, id: id.slice(0, MAX_ID_LENGTH) },
    context,
  });
  const required = (values: string[], what: string): string[] => {
    if (values.length === 0) throw new Error(`its ${tool} call names no ${what}`);
    return [...new Set(values)];
  };
  if (action === 'run_command') {
    const given = args.command ?? args.CommandLine ?? args.command_line ?? args.cmd;
    const command = Array.isArray(given)
      ? given.map((word) => `'${String(word).replaceAll("'", `'\\''`)}'`).join(' ')
      : given;
    const folder = posix.resolve(
      cwd,
      textIn(args.Cwd, args.cwd, args.workdir, args.dir_path, args.working_directory) ?? '',
    );
    return required(textsIn([command]), 'command').map((text) => one('Command', text, { command: text, cwd: folder }));
  }
  if (action === 'fetch_url')
    return required(
      [
        ...textsIn([args.url, args.Url, args.urls]),
        ...(args.url ? [] : (textIn(args.prompt)?.match(/\b(?:https?|file):\/\/[^\s"'<>]+/g) ?? [])),
      ],
      'URL',
    ).map((url) => one('Url', url, { url }));
  if (action === undefined) return [];

  const patch = simplified(tool).endsWith('patch')
    ? textIn(args.command, args.input, args.patch, args.patchText)
    : undefined;
  const patched = Array.from(
    patch?.matchAll(/^[ \t]*\*\*\* (?:(?:Add|Update|Delete) File|Move to): (.+)$/gm) ?? [],
    ([, path = '']) => path.trim(),
  );
  const given = [...patched, ...textsIn(PATH_KEYS.map((key) => args[key]))];
  const edits = [args, ...[args.edits, args.ReplacementChunks].flat().map(membersIn)];
  const content = patch ?? textsIn(edits.flatMap((edit) => CONTENT_KEYS.map((key) => edit[key]))).join('\n');
  const paths = required(given.length === 0 && /grep|search/i.test(tool) ? [cwd] : given, 'file').map((path) =>
    path.startsWith('~/') ? path : posix.resolve(cwd, path.replace(/^file:\/\//, '')),
  );
  return paths.map((path) => one('File', path, action === 'write_file' ? { path, content } : { path }));
}

function touches({ marks }: Installed, text: string): boolean {
  // Quotes and doubled slashes do not hide a path.
  const plain = text.replace(/["'\\]/g, '').replace(/\/(?:\.?\/)+/g, '/');
  return marks.some((mark) =>
    plain
      .split(mark)
      .slice(1)
      .some((after) => !/^[\w.-]/.test(after)),
  );
}

/**
 * Translates any harness's tool call into policy actions. An action that uses an installed capability names it in
 * `capability`.
 */
export function actionsOf(use: ToolUse, cwd: string, installed: Installed[]): Action[] {
  const own = use.server === undefined ? ownActions(use, cwd) : [];
  const [server, tool] = own.length > 0 ? [] : serverAndTool(use, installed);
  const owner = installed.find(({ servers }) => server !== undefined && servers.includes(server));
  const attributes =
    server === undefined ? undefined : { server: owner?.ref.startsWith('mcp-server:') ? owner.ref : server };
  const actions =
    tool === undefined
      ? own
      : [{ action: 'call_tool', resource: { type: 'Tool', id: tool, attributes }, context: { arguments: use.args } }];

  const { skill, name, subagent_type: agent, agentName, command } = use.args;
  const invoked = INVOKES.test(simplified(use.tool))
    ? textIn(skill, agent, agentName, name, command)
        ?.replace(/^\/|\s.*/gs, '')
        .replace(/^.*:/, '')
    : undefined;
  return actions.flatMap((action) => {
    const { content, ...telling } = action.context as Record<string, unknown>;
    const text = JSON.stringify(telling).replace(/\\[nt]/g, ' ');
    const used = installed.filter(
      (each) =>
        (server !== undefined && each.servers.includes(server) && attributes?.server !== each.ref) ||
        (invoked !== undefined && each.names.includes(invoked)) ||
        touches(each, text),
    );
    const refs = [...new Set(used.map(({ ref }) => ref))];
    const about = refs.map((capability) => ({
      ...action,
      resource: { ...action.resource, attributes: { ...action.resource.attributes, capability } },
    }));
    // Keep the original action too, so that another capability's facts do not replace those of the MCP server.
    return refs.length === 0 || (server !== undefined && !used.includes(owner as Installed))
      ? [action, ...about]
      : about;
  });
}
