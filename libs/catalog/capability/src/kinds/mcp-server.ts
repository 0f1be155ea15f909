import { folderOf, joinPath } from '@capstan/file-tree';
import {
  dropPopularity,
  extrasOf,
  fromDockerCatalog,
  isObject,
  listOf,
  membersOf,
  ServerJson,
  upgradeServer,
} from '@capstan/server-json';
import { truncate } from '@capstan/text';
import { readCatalog } from '../catalogs.js';
import { tagsOf, usableVersion } from '../fields.js';
import { EntryError, STATUSES, type Entry } from '../model.js';
import { toName } from '../naming.js';
import type { SourceReader } from '../source-reader.js';
import type { Location } from '../structured.js';
import { unreadable, type Candidate, type KindReader } from './kind-reader.js';

const CERTAIN_FILE = /(^|[/.])server\.json$|(^|\/)registry\.json$/;
// No signature covers a signature file, so a server must not come from one.
const POSSIBLE_FILE = /(registry|catalog|seed|servers?)[^/]*(?<!\.sigstore)\.json$/i;
const DOCKER_FILE = /(^|\/)server\.ya?ml$/;

interface Place {
  file: string;
  path: string;
  lineOf(location: Location): number;
}

/** Sorts keys recursively, so that a registry or database that reorders them does not cause a new version. */
function withSortedKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withSortedKeys);
  return isObject(value)
    ? Object.fromEntries(
        Object.keys(value)
          .sort()
          .map((key) => [key, withSortedKeys(value[key])]),
      )
    : value;
}

/**
 * Converts a server in any format to an entry with one file: a current `server.json`, with its tools and permission
 * profile.
 */
function toEntry(source: SourceReader, listed: unknown, place: Place): Entry {
  const { file, path } = place;
  if (!isObject(listed)) throw new EntryError(file, place.lineOf([]), 'A server must be an object.');
  const { server: upgraded, status, statusMessage } = upgradeServer(listed);
  const parsed = ServerJson.safeParse(withSortedKeys(upgraded));
  if (!parsed.success) {
    const { path: field = [], message = '' } = parsed.error.issues[0] ?? {};
    const label = typeof upgraded.name === 'string' && upgraded.name ? `The server "${upgraded.name}"` : 'A server';
    throw new EntryError(file, place.lineOf(field as Location), `${label} has a wrong ${field.join('.')}: ${message}.`);
  }

  const server = parsed.data;
  dropPopularity(server);
  const [given = '', namespace] = server.name.split('/').reverse();
  const name = toName(given);
  if (!name) throw new EntryError(file, place.lineOf(['name']), `"${server.name}" cannot be a name.`);
  const { tags, isDeprecated } = extrasOf(server);
  const text = `${JSON.stringify(server, null, 2)}\n`;
  return {
    kind: 'mcp-server',
    namespace,
    name,
    version: usableVersion(source, file, () => place.lineOf(['version']), server.version),
    description: server.description || (server.title ?? ''),
    tags: tagsOf(tags),
    status:
      STATUSES.find((known) => known === String(status).toLowerCase()) ?? (isDeprecated ? 'deprecated' : 'active'),
    statusMessage: typeof statusMessage === 'string' ? truncate(statusMessage, 500) : undefined,
    metadata: JSON.parse(text) as Record<string, unknown>,
    path,
    files: [source.generate('server.json', text, file)],
  };
}

async function inCatalog(source: SourceReader, file: string): Promise<Candidate[]> {
  const isNamed = source.catalogFiles.includes(file);
  const { value, lineOf } = await source.structured(file);
  const catalog = readCatalog(value);
  if (!catalog) {
    if (isNamed) throw new EntryError(file, 1, 'It is neither a server.json, a list of them, nor a ToolHive catalog.');
    if (CERTAIN_FILE.test(file)) source.warn(file, 1, 'It does not describe MCP servers, and was left out.');
    source.noteUnread(file);
    return [];
  }
  for (const { location, record } of catalog.pointers) {
    const { url, identifier } = membersOf(listOf(record.packages)[0]);
    const address = [url, identifier].find((text) => typeof text === 'string') ?? 'its package';
    source.warn(
      file,
      lineOf(location),
      `"${String(record.name)}" is only listed here. To sync it, add ${address} as a source.`,
    );
  }
  return catalog.servers.map(({ server, location }) => {
    const { name } = membersOf(membersOf(server).server ?? server);
    const path = location.length === 0 ? file : `${file}#${typeof name === 'string' ? name : ''}`;
    return {
      file,
      path,
      read: () =>
        Promise.resolve().then(() =>
          toEntry(source, server, { file, path, lineOf: (field) => lineOf([...location, ...field]) }),
        ),
    };
  });
}

async function inDockerFolder(source: SourceReader, file: string): Promise<Candidate[]> {
  const { value, lineOf } = await source.structured(file);
  const entry = membersOf(value);
  if (entry.about === undefined && !['server', 'remote', 'poci'].includes(String(entry.type))) return [];
  const toolsFile = joinPath(folderOf(file), 'tools.json');
  async function read(): Promise<Entry> {
    const tools =
      source.has(toolsFile) && (await source.text(toolsFile)).trim() ? (await source.structured(toolsFile)).value : [];
    return toEntry(source, fromDockerCatalog(entry, membersOf(tools).tools ?? tools), { file, path: file, lineOf });
  }
  return [{ file, path: file, read }];
}

export const mcpServer: KindReader = {
  kind: 'mcp-server',
  async find(source) {
    const candidates: Candidate[][] = [];
    for (const file of source.paths) {
      const isNamed = source.catalogFiles.includes(file);
      const reader = DOCKER_FILE.test(file)
        ? inDockerFolder
        : isNamed || POSSIBLE_FILE.test(file)
          ? inCatalog
          : undefined;
      if (!reader || !source.isInScope(file) || (!isNamed && source.layout.isInSkill(file))) continue;
      try {
        candidates.push(await reader(source, file));
      } catch (error) {
        if (!(error instanceof EntryError)) throw error;
        // A broken file is an error only if it is surely a catalog. One with a common name may be anything, and gets a
        // warning.
        if (isNamed || CERTAIN_FILE.test(file) || /(^|\/)servers\/[^/]+\/server\.ya?ml$/.test(file))
          candidates.push([unreadable(file, file, error)]);
        else {
          source.warn(error.file, error.line, error.message);
          source.noteUnread(file);
        }
      }
    }
    return candidates.flat();
  },
};
