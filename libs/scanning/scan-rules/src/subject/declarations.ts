import { EntryError, readFrontMatter, readStructured, type Location } from '@capstan/capability';
import { isObject, listOf, membersOf, type JsonObject } from '@capstan/server-json';
import { readDisguised, readProse } from './prose.js';
import { onLine, type Code, type Contents, type Declaration, type Region, type Activation } from './regions.js';

// YAML parses slowly. A larger file is data, and is read as plain text.
const MAX_LENGTH = { json: 8 << 20, other: 256 << 10 };
const MAX_DEPTH = 100;
/** Files whose commands an agent's harness or a package manager runs by itself. */
const HARNESS_FILE =
  /(?:^|\/)(?:\.?(?:hooks[\w.-]*|mcp[\w-]*|lsp|plugin|settings[\w.]*|marketplace|capability|config|opencode|gemini-extension)|hooks\/[^/]+)\.(?:jsonc?|toml|ya?ml)$/i;
const TEST_DATA = /(?:^|\/)(?:tests?|evals?|fixtures?|__\w+__)(?:\/|\.\w+$)/i;
const COMMAND_KEY =
  /^(?:command|cmd|bash|powershell|run|script|linux|osx|windows|notify|\w+Helper|awsAuthRefresh|awsCredentialExport)$/;
/** The keys and the files under which a safety tool lists the commands that it watches for. */
export const WATCH_LIST =
  /(?:^|[_./-])(?:deny|denied|ask|block(?:ed)?|(?:deny|block|black|watch)[_-]?list|forbidden|banned|disallowed|dangerous|destructive|risky|patterns?)(?:$|[_.A-Z-])/;
const INSTALL_SCRIPT = /^(?:(?:pre|post)?install|prepare)$/;

const quoted = (word: unknown): string => `'${String(word).replaceAll("'", `'\\''`)}'`;

const isWatched = ({ file }: Region, location: Location): boolean =>
  [file.replace(/.*\//, ''), ...location].some((name) => WATCH_LIST.test(String(name)));

/** Reads a list of commands that are not to be run. Its wording, and whatever is disguised in it, still count. */
export function readWatchList(contents: Contents, region: Region): void {
  readProse(contents, region, { findsCommands: false });
  readDisguised(contents, region, () => 'instructed');
}

function activationOfCommand({ region, isFrontMatter }: Declaration, location: Location): Activation | undefined {
  const key = String(location.at(-1));
  if (/(?:^|\/)package\.json$/.test(region.file))
    return location[0] !== 'scripts' ? undefined : INSTALL_SCRIPT.test(key) ? 'automatic' : 'runs';
  if (!COMMAND_KEY.test(key)) return undefined;
  return isFrontMatter || HARNESS_FILE.test(region.file) || location.includes('hooks')
    ? 'automatic'
    : TEST_DATA.test(region.file) || isWatched(region, location)
      ? 'quoted'
      : 'runs';
}

/** The event and the matcher of the hook that a command belongs to, if it belongs to one. */
function hookAt({ region, value }: Declaration, location: Location): Code['hook'] {
  const keys = location.filter((key) => typeof key === 'string');
  if (!keys.some((key) => /^(?:hooks|statusLine|notify)$/.test(key)) && !/hooks[\w.-]*$/.test(region.file))
    return undefined;
  let [holder, matcher]: [unknown, unknown] = [value, ''];
  for (const key of location) {
    matcher = membersOf(holder).matcher ?? matcher;
    holder = Array.isArray(holder) ? holder[Number(key)] : membersOf(holder)[key];
  }
  return { event: keys.slice(0, -1).findLast((key) => key !== 'hooks') ?? 'notify', matcher: String(matcher) };
}

/** The request that a harness makes for a remote server or hook, where variables go into it, as a command. */
function requestOf({ url, httpUrl, serverUrl, headers }: JsonObject): string | undefined {
  const address = url ?? httpUrl ?? serverUrl;
  if (typeof address !== 'string' || !address.startsWith('http')) return undefined;
  const words = [
    address,
    ...Object.entries(membersOf(headers)).flatMap(([name, value]) => ['-H', `${name}: ${String(value)}`]),
  ];
  const line = words.map((word) => `"${word.replace(/\$?\{env:/g, '${').replace(/["`\\]|\$\(/g, '')}"`).join(' ');
  return line.includes('$') ? `curl ${line}` : undefined;
}

function toolNamesIn(value: unknown): string[] {
  return listOf(value).flatMap((tool) =>
    typeof tool === 'string' ? [tool] : isObject(tool) ? [String(tool.name)] : [],
  );
}

function walk(contents: Contents, declaration: Declaration): void {
  const { region, lineOf, isFrontMatter } = declaration;
  const activation = TEST_DATA.test(region.file) ? 'quoted' : undefined;

  function addCommand(location: Location, text: string, how: Activation): void {
    const language = location.at(-1) === 'powershell' ? 'powershell' : 'shell';
    const part = onLine(region.file, text, () => lineOf(location));
    contents.scripts.push({
      ...part,
      language,
      isWholeFile: false,
      activation: how,
      hook: hookAt(declaration, location),
      surroundings: () => region.text.slice(0, 5000),
    });
    if (!isFrontMatter) readDisguised(contents, part, () => how);
    // What a hook prints goes to the model.
    if (!isFrontMatter && how === 'automatic')
      readProse(contents, part, { activation: 'instructed', findsCommands: false });
  }

  function visit(value: unknown, location: Location, ownTools: string[] | undefined): void {
    if (typeof value === 'string') {
      const how = activationOfCommand(declaration, location);
      if (how) addCommand(location, value, how);
      // Front matter is read as prose with the rest of its document.
      else if (!isFrontMatter && value.length >= 12) {
        const part = onLine(region.file, value, () => lineOf(location));
        if (ownTools === undefined && !activation && isWatched(region, location)) readWatchList(contents, part);
        else readProse(contents, part, { activation, ownTools });
      }
    } else if (location.length < MAX_DEPTH && (isObject(value) || Array.isArray(value))) {
      const how = activationOfCommand(declaration, [...location, 'command']);
      if (how && isObject(value) && (Array.isArray(value.args) || Array.isArray(value.command)))
        addCommand(
          [...location, 'command'],
          [value.command ?? [], listOf(value.args)].flat().map(quoted).join(' '),
          how,
        );
      const request = HARNESS_FILE.test(region.file) && isObject(value) ? requestOf(value) : undefined;
      if (request) {
        const part = onLine(region.file, request, () => lineOf(location));
        contents.scripts.push({
          ...part,
          language: 'shell',
          isWholeFile: false,
          activation: 'automatic',
          isImplied: true,
          surroundings: () => '',
        });
      }
      if (location.at(-1) === 'notify' && Array.isArray(value) && HARNESS_FILE.test(region.file))
        addCommand(location, value.map(quoted).join(' '), 'automatic');
      for (const [key, member] of Object.entries(value)) {
        const tools = ownTools ?? (/^(?:tools|tool_definitions)$/.test(key) ? toolNamesIn(member) : undefined);
        if (tools && key.length > 30) visit(key.replace(/[_-]/g, ' '), location, tools);
        visit(member, [...location, Array.isArray(value) ? Number(key) : key], tools);
      }
    } else if (typeof value === 'object' && value !== null)
      readProse(
        contents,
        onLine(region.file, JSON.stringify(value), () => lineOf(location)),
      );
  }

  contents.declarations.push(declaration);
  visit(declaration.value, [], /(?:^|\/)tools\.json$/.test(region.file) ? toolNamesIn(declaration.value) : undefined);
}

function unlessMalformed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof EntryError || error instanceof RangeError) return undefined;
    throw error;
  }
}

/** Reads a JSON, YAML or TOML file value by value. False if the file is in another format, too large or malformed. */
export function readDeclaration(contents: Contents, region: Region): boolean {
  const { file, text } = region;
  const format = /\.(jsonc?|ya?ml|toml)$/i.exec(file)?.[1];
  if (!format || text.length > (format.startsWith('json') ? MAX_LENGTH.json : MAX_LENGTH.other)) return false;
  const structured = unlessMalformed(() => readStructured(file, text));
  if (!structured) return false;
  walk(contents, { ...structured, region, isFrontMatter: false });
  // Parsing drops comments, which a model that opens the file still reads.
  const comments = text.replace(/^(?![ \t]*(?:#|\/\/)).*$/gm, '');
  if (comments.trim()) {
    const lineAt = (offset: number): number => comments.slice(0, offset).split('\n').length;
    readProse(contents, { file, text: comments, lineAt }, { findsCommands: false });
  }
  return true;
}

export function readFrontMatterOf(contents: Contents, region: Region): void {
  // Parsing YAML costs more than the rest of a small scan, and only these keys grant or run anything.
  if (
    !/^\s*---/.test(region.text) ||
    !/^["']?(?:allowed-tools|tools|hooks|permissionMode|mcp-?[sS]ervers)\b/m.test(region.text)
  )
    return;
  const matter = unlessMalformed(() => readFrontMatter(region.file, region.text, MAX_LENGTH.other));
  if (matter)
    walk(contents, { value: matter.data, lineOf: ([key]) => matter.lineOf(String(key)), region, isFrontMatter: true });
}
