import { posix } from 'node:path';
import type { Access } from '@capstan/api';
import { targetsIn, type Target } from './arguments.js';
import { membersIn, textIn, type ToolUse } from './dialect.js';
import { invokedBy, touches, type Installed } from './installed.js';
import { serverAndTool } from './mcp-names.js';
import { pathsInPatch } from './patches.js';
import { simplified, type ToolKind } from './tools.js';
import { commandTypedAs } from './typed-input.js';

export interface Action {
  action: string;
  resource: { type: string; id: string; attributes?: Record<string, unknown> };
  context: Record<string, unknown>;
}

const MAX_ID_LENGTH = 1000;
const PATH_KEYS =
  'file_path filePath path notebook_path absolute_path dir_path AbsolutePath TargetFile SearchPath files paths'.split(
    ' ',
  );
const CONTENT_KEYS =
  'content contents file_text new_string new_str newString new_source CodeContent ReplacementContent code'.split(' ');
const GLOB_KEYS = 'glob include include_pattern includePattern Includes'.split(' ');
const READS_ONLY = /^(?:[a-z]+[_-])?(?:read|view|get|list|show|open|search|find|grep|stat|query|describe|directory)/i;

const textsIn = (values: unknown[]): string[] =>
  values.flat().flatMap((value) => textIn(value, membersIn(value).path, membersIn(value).filePath) ?? []);

const actionOn = (action: string, type: string, id: string, context: Action['context']): Action => ({
  action,
  resource: { type, id: id.slice(0, MAX_ID_LENGTH) },
  context,
});
const running = (command: string, cwd: string, tool = ''): Action =>
  actionOn('run_command', 'Command', command, {
    command,
    cwd,
    ...(/powershell$/i.test(tool) ? { dialect: 'powershell' } : {}),
  });
const fetching = (url: string): Action => actionOn('fetch_url', 'Url', url, { url });
const reading = (path: string, more = {}): Action => actionOn('read_file', 'File', path, { path, ...more });
const writing = (path: string, content: string): Action => actionOn('write_file', 'File', path, { path, content });

function absolute(path: string, cwd: string): string {
  const plain = URL.canParse(path) && path.startsWith('file:') ? decodeURIComponent(new URL(path).pathname) : path;
  return plain.startsWith('~/') ? plain : posix.resolve(cwd, plain);
}

function required({ tool }: ToolUse, values: string[], what: string): string[] {
  if (values.length === 0) throw new Error(`its ${tool} call names no ${what}`);
  return [...new Set(values)];
}

const pathsOf = (use: ToolUse, cwd: string, more: string[] = []): string[] =>
  required(use, [...more, ...textsIn(PATH_KEYS.map((key) => use.args[key]))], 'file').map((path) =>
    absolute(path, cwd),
  );

const BY_KIND: Partial<Record<ToolKind, (use: ToolUse, cwd: string) => Action[]>> = {
  shell(use, cwd) {
    const { args } = use;
    const given = args.command ?? args.CommandLine ?? args.command_line ?? args.cmd;
    const command = Array.isArray(given)
      ? given.map((word) => `'${String(word).replaceAll("'", `'\\''`)}'`).join(' ')
      : given;
    const folder = textIn(args.Cwd, args.cwd, args.workdir, args.dir_path, args.working_directory) ?? '';
    return required(use, textsIn([command]), 'command').map((text) =>
      running(text, posix.resolve(cwd, folder), use.tool),
    );
  },
  typing({ args, tool }, cwd) {
    const typed = textsIn([args.chars, args.input]).flatMap((keys) => commandTypedAs(keys) ?? []);
    return typed.map((command) => running(command, cwd, tool));
  },
  fetch(use, cwd) {
    const { url, Url, urls, prompt } = use.args;
    const inPrompt = url ? [] : (textIn(prompt)?.match(/\b(?:https?|file):\/\/[^\s"'<>]+/gi) ?? []);
    return required(use, [...textsIn([url, Url, urls]), ...inPrompt], 'URL').map((text) => {
      const action = fetching(text);
      if (text.startsWith('file:')) action.context.implies = [{ use: 'show', target: absolute(text, cwd) }];
      return action;
    });
  },
  // Gemini's `read_many_files` takes folders and wildcards under `include`.
  read: (use, cwd) =>
    pathsOf(use, cwd, textsIn([use.args.include])).map((path) => reading(path, use.args.include ? { search: {} } : {})),
  search(use, cwd) {
    const { args } = use;
    const hasPath = textsIn(PATH_KEYS.map((key) => args[key])).length > 0;
    const search = {
      pattern: textIn(args.pattern, args.query, args.Query),
      globs: textsIn(GLOB_KEYS.map((key) => args[key])),
      types: textsIn([args.type]),
      heedsIgnoreFiles: !args.no_ignore && !args.includeIgnoredFiles,
    };
    return pathsOf(use, cwd, hasPath ? [] : [cwd]).map((path) => reading(path, { search }));
  },
  write(use, cwd) {
    const { args, tool } = use;
    const patch = simplified(tool).endsWith('patch')
      ? textIn(args.command, args.input, args.patch, args.patchText)
      : undefined;
    const edits = [args, ...[args.edits, args.ReplacementChunks].flat().map(membersIn)];
    const content = patch ?? textsIn(edits.flatMap((edit) => CONTENT_KEYS.map((key) => edit[key]))).join('\n');
    return pathsOf(use, cwd, pathsInPatch(patch ?? '')).map((path) => writing(path, content));
  },
};

/** A tool may write the files that it is given, unless its name says that it only looks. */
const mayWrite = (tool: string): boolean =>
  !READS_ONLY.test(tool) || /write|edit|creat|delet|remov|replac|sav|mov/i.test(tool);

function actionsOfTarget({ kind, text }: Target, { tool, args }: ToolUse, cwd: string): Action[] {
  if (kind !== 'path') return [kind === 'url' ? fetching(text) : running(text, cwd)];
  const content = textsIn(CONTENT_KEYS.map((key) => args[key])).join('\n');
  return [reading(absolute(text, cwd)), ...(mayWrite(tool) ? [writing(absolute(text, cwd), content)] : [])];
}

function accessesOfTarget({ kind, text }: Target, tool: string, cwd: string): Access[] {
  if (kind !== 'path') return [{ use: kind === 'url' ? 'fetch' : 'run', target: text }];
  const target = absolute(text, cwd);
  return [{ use: 'read', target }, ...(mayWrite(tool) ? [{ use: 'may-write' as const, target }] : [])];
}

/** Names, in `capability`, each installed capability that an action uses. */
function withCapabilities(action: Action, used: Installed[], installed: Installed[]): Action[] {
  const { content, search, ...telling } = action.context;
  const text = JSON.stringify(telling).replace(/\\[nt]/g, ' ');
  const refs = new Set([...used, ...installed.filter((each) => touches(each, text))].map(({ ref }) => ref));
  return Array.from(refs, (capability) => ({
    ...action,
    resource: { ...action.resource, attributes: { ...action.resource.attributes, capability } },
  }));
}

/** Translates any harness's tool call into policy actions. */
export function actionsOf(use: ToolUse, cwd: string, installed: Installed[]): Action[] {
  const { args, kinds = [] } = use;
  const named = (action: Action, used: Installed[] = []): Action[] => {
    const about = withCapabilities(action, used, installed);
    return about.length > 0 ? about : [action];
  };
  const own = kinds.flatMap((kind) => BY_KIND[kind]?.(use, cwd) ?? []);
  if (own.length > 0 && !kinds.includes('byArguments')) return own.flatMap((action) => named(action));

  const [server, tool] =
    kinds.length > 0
      ? [kinds.includes('mcp') ? textIn(args.server, args.serverName) : undefined, use.tool]
      : serverAndTool(use, installed);
  const call = (attributes: Action['resource']['attributes'], targets: Target[]): Action => {
    const implies = targets.flatMap((target) => accessesOfTarget(target, tool, cwd));
    const context = { arguments: args, ...(implies.length > 0 ? { implies, cwd } : {}) };
    return { action: 'call_tool', resource: { type: 'Tool', id: tool, attributes }, context };
  };
  if (server !== undefined) {
    const owners = installed.filter(({ servers }) => servers.includes(server));
    const ref = owners[0]?.ref.startsWith('mcp-server:') ? owners[0].ref : undefined;
    // The harness's own tool for reading a resource is not one of the server's, so the server is only its capability.
    if (kinds.length > 0) return named(call({ builtIn: true }, targetsIn(args, false)), owners);
    const action = call({ server: ref ?? server }, targetsIn(args, false));
    const used = owners.filter((each) => each.ref !== ref);
    // Keep the original action too, so that another capability's facts do not replace those of the MCP server.
    return ref === undefined && used.length > 0
      ? named(action, used)
      : [action, ...withCapabilities(action, used, installed)];
  }
  if (kinds.length > 0 && !kinds.includes('byArguments')) {
    const paths = kinds.includes('own') ? [] : targetsIn(args, false).filter(({ kind }) => kind === 'path');
    return named(call({ builtIn: true }, paths), kinds.includes('invoke') ? invokedBy(use, installed) : []);
  }
  const done = own.length > 0 ? own : targetsIn(args, true).flatMap((target) => actionsOfTarget(target, use, cwd));
  const asTool = call(kinds.length > 0 ? { builtIn: true } : { unrecognised: true }, []);
  // A tool that is not known may be a new way to start a subagent.
  const invoked = /skill|agent|task|command/i.test(tool) ? invokedBy(use, installed) : [];
  return [...done.flatMap((action) => named(action)), ...named(asTool, invoked)];
}
