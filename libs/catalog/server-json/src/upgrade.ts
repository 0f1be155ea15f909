import { CAPSTAN_META, isObject, membersOf, OFFICIAL_META, repositoryAt, type JsonObject } from './schema.js';

export interface Upgraded {
  /** In the current schema's shape, not yet validated. */
  server: JsonObject;
  status: unknown;
  statusMessage: unknown;
}

/**
 * Converts field names to camelCase, as in schemas since 2025-09. The publisher's variable names and `_meta` stay as
 * they are.
 */
function camelCased(value: unknown, keepKeys = false): unknown {
  if (Array.isArray(value)) return value.map((item) => camelCased(item));
  if (!isObject(value)) return value;
  const members = Object.entries(value).filter(([, member]) => member !== null);
  return Object.fromEntries(
    members.map(([key, member]) => {
      if (keepKeys) return [key, camelCased(member)];
      if (key === '_meta') return [key, member];
      return [
        key.replace(/(?<=[a-z])_([a-z])/g, (_, letter: string) => letter.toUpperCase()),
        camelCased(member, key === 'variables'),
      ];
    }),
  );
}

const mapObjects = (list: unknown, map: (item: JsonObject) => JsonObject): unknown =>
  Array.isArray(list) ? list.map((item: unknown) => (isObject(item) ? map(item) : item)) : list;

function upgradeEndpoint({ transportType, type = transportType, ...rest }: JsonObject): JsonObject {
  return { type: type === 'streamable' || type === 'http' ? 'streamable-http' : type, ...rest };
}

function upgradeArgument({ type, ...rest }: JsonObject): JsonObject {
  return { ...rest, type: type ?? (rest.name === undefined ? 'positional' : 'named') };
}

function upgradePackage({ registryName, name, version, ...rest }: JsonObject): JsonObject {
  const registryType = rest.registryType ?? registryName;
  return {
    ...rest,
    registryType: registryType === 'docker' ? 'oci' : registryType,
    identifier: rest.identifier ?? name,
    // Both mean "not pinned", which is now said by leaving the version out.
    version: version === '' || version === 'latest' ? undefined : version,
    transport: isObject(rest.transport) ? upgradeEndpoint(rest.transport) : (rest.transport ?? { type: 'stdio' }),
    runtimeArguments: mapObjects(rest.runtimeArguments, upgradeArgument),
    packageArguments: mapObjects(rest.packageArguments, upgradeArgument),
  };
}

/**
 * Brings a `server.json` of any date, the pre-release form included, to today's shape. It also takes one wrapped as the
 * MCP Registry API lists it. What a registry says about the entry is moved out, since it is not part of the version.
 */
export function upgradeServer(listed: JsonObject): Upgraded {
  const document = isObject(listed.server) ? listed.server : listed;
  const { $schema, id, status, versionDetail, _meta, ...server } = camelCased(document) as JsonObject;
  const { [OFFICIAL_META]: innerOfficial, ...publishers } = membersOf(_meta);
  const official = membersOf(membersOf(listed._meta)[OFFICIAL_META] ?? innerOfficial);
  const version = server.version ?? membersOf(versionDetail).version;
  const repository = membersOf(server.repository);

  return {
    status: official.status ?? status,
    statusMessage: official.statusMessage,
    server: {
      ...server,
      // When the source is another Capstan, its `description` is cut to 100 characters and the full one is in `_meta`.
      description: membersOf(membersOf(listed._meta)[CAPSTAN_META]).description ?? server.description,
      version: version === '' ? undefined : version,
      repository: repository.url ? { ...repositoryAt(repository.url), ...repository } : undefined,
      packages: mapObjects(server.packages, upgradePackage),
      remotes: mapObjects(server.remotes, upgradeEndpoint),
      _meta: Object.keys(publishers).length > 0 ? publishers : undefined,
    },
  };
}
