import { fromToolHiveLegacy, isObject, listOf, membersOf, type JsonObject } from '@capstan/server-json';
import type { Location } from './structured.js';

export interface CatalogItem {
  location: Location;
  /** A `server.json` of any date, or whatever the catalog has in its place. */
  server: unknown;
}

export interface Catalog {
  servers: CatalogItem[];
  /** Skills and plugins, for which ToolHive's format holds only an address. */
  pointers: { location: Location; record: JsonObject }[];
}

const itemsOf = (list: unknown, ...location: Location): CatalogItem[] =>
  listOf(list).map((server, index) => ({ server, location: [...location, index] }));

function legacyItems(holder: JsonObject, ...location: Location): CatalogItem[] {
  return ['servers', 'remote_servers'].flatMap((section) =>
    Object.entries(membersOf(holder[section])).map(([key, entry]) => ({
      location: [...location, section, key],
      server: isObject(entry) ? fromToolHiveLegacy(key, entry) : entry,
    })),
  );
}

/**
 * Whether a value has a field specific to `server.json`. The file name is not enough, since unrelated files share it.
 */
export function looksLikeServer(value: unknown): boolean {
  const { $schema, server, name, packages, remotes, version_detail: detail, version } = membersOf(value);
  if (typeof $schema === 'string' && $schema.includes('server.schema.json')) return true;
  return isObject(server)
    ? looksLikeServer(server)
    : name !== undefined &&
        Boolean(packages ?? remotes ?? detail ?? (typeof name === 'string' && name.includes('/') && version));
}

/** Recognises ToolHive's two formats, the MCP Registry's list and seed files, and a single `server.json`. */
export function readCatalog(value: unknown): Catalog | undefined {
  if (Array.isArray(value))
    return value.length === 0 || value.some(looksLikeServer) ? { servers: itemsOf(value), pointers: [] } : undefined;
  const root = membersOf(value);
  if (Array.isArray(root.servers))
    return root.servers.length === 0 || root.servers.some(looksLikeServer)
      ? { servers: itemsOf(root.servers, 'servers'), pointers: [] }
      : undefined;

  const data = membersOf(root.data);
  if (['servers', 'skills', 'plugins'].some((section) => Array.isArray(data[section]))) {
    const grouped = listOf(data.groups).flatMap((group, index) =>
      itemsOf(membersOf(group).servers, 'data', 'groups', index, 'servers'),
    );
    const pointers = ['skills', 'plugins'].flatMap((section) => itemsOf(data[section], 'data', section));
    return {
      servers: [...itemsOf(data.servers, 'data', 'servers'), ...grouped],
      pointers: pointers.map(({ location, server }) => ({ location, record: membersOf(server) })),
    };
  }

  const isLegacy =
    root.last_updated !== undefined ||
    root.remote_servers !== undefined ||
    Object.values(membersOf(root.servers)).some((entry) => membersOf(entry).image);
  if (isLegacy && (isObject(root.servers) || isObject(root.remote_servers))) {
    return {
      servers: [
        ...legacyItems(root),
        ...listOf(root.groups).flatMap((group, index) => legacyItems(membersOf(group), 'groups', index)),
      ],
      pointers: [],
    };
  }
  return looksLikeServer(root) ? { servers: [{ location: [], server: root }], pointers: [] } : undefined;
}
