import type { Access, FileLookup } from '@capstan/api';
import {
  destructionBySql,
  hasHole,
  hostOf,
  looksLikePowerShell,
  normalPath,
  optionsOf,
  readable,
  traceEffects,
  type Action,
  type Script,
} from '@capstan/code-flow';
import { LRUCache } from 'lru-cache';
import { accessesOf, type CommandAccesses } from './accesses/command-accesses.js';
import { accessesIn, asWritten, lookupsOfSearch, spellingsOfUrl } from './accesses/implied.js';
import { classify, type Traced } from './commands/classify.js';
import { flowOfCommand, NO_FLOW, UNKNOWN_FLOW, type CommandFlow } from './flow/command-flow.js';
import { hazardOfDestruction, hazardsOf, hazardsOfAccess, type Hazard } from './hazards.js';
import { runsTypedInput } from './interactive.js';

/** `context.shell`. Every list is a set, and is empty where the request has no command. */
export interface ShellFacts {
  /** Each program that would run, without wrappers or paths: `rm`. */
  commands: string[];
  /** Each program with its first operand: `git push`. */
  subcommands: string[];
  /** Each program with each of its flags: `rm -r`, `git --force`. */
  flags: string[];
  hosts: string[];
  reads: string[];
  writes: string[];
  deletes: string[];
  elevated: boolean;
}

export interface ActionFacts {
  shell: ShellFacts;
  hazards: Hazard[];
  /** What the request would do by another way than its action, such as the files that its command reads. */
  implied: Access[];
  /** What the caller's machine could look up to make `implied` exact. */
  lookups: FileLookup[];
  /** Where its command would take data from and send it to. */
  flow: CommandFlow;
  /** The URLs and files that it names outside a command, with what it would write. */
  urls: string[];
  reads: string[];
  written: CommandFlow['written'];
}

type CommandFacts = Pick<ActionFacts, 'shell' | 'hazards' | 'flow'> & CommandAccesses;

const MAX_COMMAND_LENGTH = 256 << 10;
// Parsing runs on the event loop that answers every decision. An everyday command takes a few hundred steps.
const PARSE_STEPS = 100_000;
const MAX_EFFECTS = 5000;
const MAX_INNER_COMMANDS = 20;
const TAKES_VALUE = ['-C', '-c', '-n', '--namespace', '--context', '--profile', '--region', '--git-dir'];
const COMMAND_KEYS = ['command', 'arg_command', 'arg_cmd'];
const PATH_KEYS = [
  'path',
  'file_path',
  'arg_path',
  'arg_paths',
  'arg_file_path',
  'arg_file',
  'arg_files',
  'arg_source',
  'arg_destination',
];
const URL_KEYS = ['url', 'arg_url', 'arg_urls'];
const SQL_KEYS = ['arg_sql', 'arg_query', 'arg_statement'];
// An argument that is a list shows only as `arg_<name>_present`.
const ALL_KEYS = new Set(
  [...COMMAND_KEYS, ...PATH_KEYS, ...URL_KEYS, ...SQL_KEYS, 'implies'].flatMap((key) => [key, `${key}_present`]),
);

function hasInspectedKey(members: object | undefined): boolean {
  for (const key in members) if (ALL_KEYS.has(key)) return true;
  return false;
}

function shellFactsOf(actions: readonly Action[]): ShellFacts {
  const listOf = (pick: (action: Action) => string | false | undefined | string[]): string[] => [
    ...new Set(actions.flatMap((action) => pick(action) || []).map(readable)),
  ];
  const optionsIn = (args: string[]): ReturnType<typeof optionsOf> =>
    optionsOf(
      args.map((text) => ({ text })),
      TAKES_VALUE,
    );
  return {
    commands: listOf((action) => action.type === 'command' && action.name),
    subcommands: listOf(
      (action) =>
        action.type === 'command' &&
        optionsIn(action.args)
          .operands.slice(0, 1)
          .filter(({ text }) => /^[\w:-]+$/.test(text) && !hasHole(text))
          .map(({ text }) => `${action.name} ${text}`),
    ),
    flags: listOf(
      (action) =>
        action.type === 'command' &&
        optionsOf(action.args.map((text) => ({ text }))).flags.map(([flag]) => `${action.name} ${flag}`),
    ),
    hosts: listOf((action) => action.type === 'send' && hostOf(action.destination)),
    reads: listOf((action) => action.type === 'read' && action.path),
    writes: listOf((action) => action.type === 'write' && action.path),
    deletes: listOf((action) => action.type === 'delete' && action.path),
    elevated: actions.some((action) => action.type === 'command' && action.isElevated),
  };
}

export const NO_FACTS: ActionFacts & CommandFacts = {
  shell: shellFactsOf([]),
  hazards: [],
  implied: [],
  lookups: [],
  urls: [],
  flow: NO_FLOW,
  reads: [],
  written: [],
};
const ANYTHING = '${_0}';
const UNREADABLE: CommandFacts = {
  ...NO_FACTS,
  hazards: ['unreadable-command'],
  lookups: (['read', 'may-write'] as const).map((use) => ({ use, path: ANYTHING, folders: ['.'] })),
  urls: [ANYTHING],
  flow: UNKNOWN_FLOW,
};
const factsByCommand = new LRUCache<string, CommandFacts>({
  max: 5000,
  maxSize: 8 << 20,
  sizeCalculation: ({ lookups }, command) => command.length * 4 + lookups.length * 150 + 500,
});

const scriptOf = (language: Script['language'], text: string): Script => ({
  language,
  text,
  file: '',
  isWholeFile: false,
});

/** Traces the commands that a command runs in containers or on servers, up to a limit for them all. */
function innerTracer(): (text: string) => Traced | undefined {
  let count = 0;
  return (text) => {
    if (++count > MAX_INNER_COMMANDS) return undefined;
    const trace = traceEffects([scriptOf('shell', text)], PARSE_STEPS / MAX_INNER_COMMANDS);
    return trace.unfinished.length > 0 ? undefined : trace;
  };
}

export function commandFacts(text: string, followsTerminal: boolean, isPowerShell = false): CommandFacts {
  const key = `${Number(followsTerminal)}${Number(isPowerShell)}${text}`;
  const known = factsByCommand.get(key);
  if (known) return known;
  if (text.length > MAX_COMMAND_LENGTH) return UNREADABLE;
  // It is always read as a POSIX shell would too, so that looking like PowerShell hides nothing.
  const scripts = [
    scriptOf('shell', text),
    ...(isPowerShell || looksLikePowerShell(text) ? [scriptOf('powershell', text)] : []),
  ];
  const trace = traceEffects(scripts, PARSE_STEPS, { followsTerminal });
  const { effects, unfinished } = trace;
  const isUnreadable = unfinished.length > 0 || effects.length > MAX_EFFECTS;
  const facts = {
    ...(isUnreadable ? UNREADABLE : accessesOf(effects)),
    shell: shellFactsOf(effects),
    hazards: [...hazardsOf(effects), ...(isUnreadable ? [] : classify(trace, innerTracer()))],
    flow: isUnreadable ? UNKNOWN_FLOW : flowOfCommand(text, effects),
  };
  if (isUnreadable) facts.hazards.push('unreadable-command');
  if (followsTerminal && runsTypedInput(effects)) facts.hazards.push('opens-unwatched-shell');
  factsByCommand.set(key, facts);
  return facts;
}

const stringsIn = (given: unknown): string[] => [given].flat().filter((member) => typeof member === 'string');

/** A command can come as one line, or as a list of words. */
function lineOf(given: unknown): string[] {
  return Array.isArray(given)
    ? [given.map((word) => `'${String(word).replaceAll("'", `'\\''`)}'`).join(' ')]
    : stringsIn(given);
}

export interface Act {
  action: string;
  resource: { id: string; attributes?: Record<string, unknown> | undefined };
  context: Record<string, unknown>;
}

/** Works out what a request would do from its command, paths, URL and SQL. `loadGrammars()` must have finished. */
export function factsOf({ action, resource, context }: Act): ActionFacts {
  const { id, attributes } = resource;
  if (action === 'call_tool' && !hasInspectedKey(context) && !hasInspectedKey(attributes)) return NO_FACTS;
  const args = Object(context.arguments) as Record<string, unknown>;
  const given = (keys: string[], read: (value: unknown) => string[] = stringsIn): string[] => [
    ...new Set(
      keys
        .flatMap((key) => [context[key], attributes?.[key], key.startsWith('arg_') && args[key.slice(4)]])
        .flatMap(read),
    ),
  ];
  // The resource's id names the command, path or URL where nothing else does.
  const orId = (values: string[], ...actions: string[]): string[] =>
    values.length === 0 && actions.includes(action) ? [id] : values;

  const listed = accessesIn(context.implies) ?? [];
  const targetsOf = (use: Access['use']): string[] => listed.flatMap((each) => (each.use === use ? each.target : []));
  const commands = [...new Set([...orId(given(COMMAND_KEYS, lineOf), 'run_command'), ...targetsOf('run')])];
  const content = given(['content', 'arg_content'])[0] ?? '';
  const use =
    action === 'write_file' ||
    (action === 'call_tool' && /write|edit|creat|append|move|delete|remove|save|replace/i.test(id))
      ? 'write'
      : 'read';
  const others: Action[] = [
    ...orId(given(PATH_KEYS), 'read_file', 'write_file')
      .map(normalPath)
      .map((path): Action => (use === 'write' ? { type: use, path, content, taints: [] } : { type: use, path })),
    ...orId(given(URL_KEYS), 'fetch_url').map((url): Action =>
      url.startsWith('file:')
        ? { type: 'read', path: normalPath(url) }
        : { type: 'send', destination: url, carried: [] },
    ),
  ];
  // A search tool's `query` is not SQL, and a harness's own database holds only its notes.
  const isSql = !/search|find|grep/i.test(id) && attributes?.builtIn !== true;
  const statements = isSql ? given(SQL_KEYS).flatMap((sql) => destructionBySql(sql) ?? []) : [];

  const ofCommand =
    commands.length > 0
      ? commandFacts(commands.join('\n'), context.hidesTypedInput === true, context.dialect === 'powershell')
      : NO_FACTS;
  const ofSearch = lookupsOfSearch(context);
  const urls = [
    ...ofCommand.urls,
    ...targetsOf('fetch'),
    ...(action === 'fetch_url' ? orId(given(['url']), action) : []),
  ];
  const implied = [
    ...listed.filter((each) => each.use !== 'fetch'),
    ...(accessesIn(context.foundFiles) ?? ofCommand.lookups.flatMap((lookup) => asWritten(lookup, context.cwd))),
    ...urls.flatMap(spellingsOfUrl).map((target) => ({ use: 'fetch' as const, target })),
  ];
  const hazards = [
    ...ofCommand.hazards,
    ...hazardsOf(others, { showsFiles: true }),
    ...statements.map(hazardOfDestruction),
    ...implied.flatMap(hazardsOfAccess),
  ];
  return {
    shell: ofCommand.shell,
    hazards: [...new Set(hazards)],
    implied,
    lookups: [...ofCommand.lookups, ...ofSearch],
    flow: ofCommand.flow,
    urls: [...targetsOf('fetch'), ...others.flatMap((each) => (each.type === 'send' ? each.destination : []))],
    reads: [...ofCommand.shell.reads, ...others.flatMap((each) => (each.type === 'read' ? each.path : []))],
    written: others.flatMap((each) => (each.type === 'write' ? { path: each.path, content, isForeign: false } : [])),
  };
}
