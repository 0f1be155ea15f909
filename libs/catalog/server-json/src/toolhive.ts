import { isObject, membersOf, PUBLISHER_META, repositoryAt, type JsonObject, type ServerJson } from './schema.js';

const TOOLHIVE_KEY = 'io.github.stacklok';

export interface ToolDefinition extends JsonObject {
  name: string;
}

export interface Extras {
  tags: string[];
  tools: ToolDefinition[];
  permissions?: JsonObject | undefined;
  isDeprecated: boolean;
}

export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** Puts tags, tools and a permission profile where ToolHive reads them: under the server's image or URL. */
export function toolHiveMeta(imageOrUrl: unknown, extras: JsonObject): JsonObject {
  return {
    [PUBLISHER_META]: { [TOOLHIVE_KEY]: { [typeof imageOrUrl === 'string' ? imageOrUrl : 'default']: extras } },
  };
}

function extraBlocks(server: Pick<ServerJson, '_meta'>): JsonObject[] {
  return Object.values(membersOf(server._meta?.[PUBLISHER_META]?.[TOOLHIVE_KEY])).filter(isObject);
}

export function extrasOf(server: Pick<ServerJson, '_meta'>): Extras {
  const blocks = extraBlocks(server);
  const tools = new Map<string, ToolDefinition>();
  // Definitions come last, and so replace the bare names.
  for (const tool of blocks.flatMap((block) => [...listOf(block.tools), ...listOf(block.tool_definitions)])) {
    const definition = typeof tool === 'string' ? { name: tool } : membersOf(tool);
    if (typeof definition.name === 'string') tools.set(definition.name, definition as ToolDefinition);
  }
  return {
    tags: blocks.flatMap(({ tags }) => listOf(tags)).filter((tag) => typeof tag === 'string'),
    tools: [...tools.values()],
    permissions: blocks.map(({ permissions }) => permissions).find(isObject),
    isDeprecated: blocks.some(({ status }) => typeof status === 'string' && status.toLowerCase() === 'deprecated'),
  };
}

/** Removes star and pull counts, which change daily and would make a new version of every server each time. */
export function dropPopularity(server: ServerJson): void {
  for (const block of extraBlocks(server)) {
    const { stars, pulls, last_updated, ...lasting } = membersOf(block.metadata);
    block.metadata = Object.keys(lasting).length > 0 ? lasting : undefined;
  }
}

function inputsOf(list: unknown): JsonObject[] | undefined {
  if (!Array.isArray(list)) return undefined;
  return list
    .map(membersOf)
    .map(({ required, secret, ...rest }) => ({ ...rest, isRequired: required, isSecret: secret }));
}

export const positional = (values: unknown): JsonObject[] | undefined =>
  Array.isArray(values) ? values.map((value: unknown) => ({ type: 'positional', value })) : undefined;

/** An entry of `servers` or `remote_servers` in ToolHive's legacy catalog, as a `server.json`. */
export function fromToolHiveLegacy(key: string, entry: JsonObject): JsonObject {
  const {
    name,
    title,
    description,
    repository_url,
    image,
    url,
    transport = 'stdio',
    target_port = 8080,
    env_vars,
    headers,
    args,
    ...extras
  } = entry;
  const server = {
    name: key,
    title,
    description,
    repository: repositoryAt(repository_url),
    _meta: toolHiveMeta(image ?? url, extras),
  };
  if (url !== undefined) return { ...server, remotes: [{ type: transport, url, headers: inputsOf(headers) }] };

  const endpoint = transport === 'stdio' ? {} : { url: `http://localhost:${String(target_port)}` };
  return {
    ...server,
    version: typeof image === 'string' ? /:v?(\d+\.\d+[\w.-]*)$/.exec(image)?.[1] : undefined,
    packages: [
      {
        registryType: 'oci',
        identifier: image,
        transport: { type: transport, ...endpoint },
        environmentVariables: inputsOf(env_vars),
        packageArguments: positional(args),
      },
    ],
  };
}
