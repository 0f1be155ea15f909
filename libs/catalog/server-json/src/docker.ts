import { isObject, membersOf, repositoryAt, type JsonObject } from './schema.js';
import { listOf, positional, toolHiveMeta } from './toolhive.js';

/** Docker's tools list their parameters as `arguments` or `parameters`, where MCP has an `inputSchema`. */
function toToolDefinition({ arguments: given, parameters, ...tool }: JsonObject): JsonObject {
  const listed = listOf(given).map(membersOf);
  const fromArguments = {
    type: 'object',
    properties: Object.fromEntries(
      listed.map(({ name, desc, optional, ...schema }) => [String(name), { description: desc, ...schema }]),
    ),
    required: listed.filter(({ optional }) => !optional).map(({ name }) => name),
  };
  return { ...tool, inputSchema: tool.inputSchema ?? parameters ?? fromArguments };
}

/** `{{server.setting}}` and `${VARIABLE}` become the `{variable}` placeholders of a `server.json`. */
function templated(value: unknown, isSecret = false): JsonObject {
  if (typeof value !== 'string') return { value };
  const variables: JsonObject = {};
  const text = value.replace(
    /\{\{\s*(?:[\w-]+\.)*([\w-]+)[^}]*\}\}|\$\{(\w+)\}/g,
    (_, setting?: string, variable?: string) => {
      const name = setting ?? variable ?? '';
      variables[name] = { isSecret };
      return `{${name}}`;
    },
  );
  return { value: text, variables: text === value ? undefined : variables };
}

function permissionsOf({ allowHosts, disableNetwork }: JsonObject): JsonObject | undefined {
  if (allowHosts === undefined && disableNetwork !== true) return undefined;
  const targets = listOf(allowHosts).map((target) => String(target).split(':'));
  const ports = targets.flatMap(([, port]) => (port ? [Number(port)] : []));
  return { network: { outbound: { allow_host: targets.map(([host]) => host), allow_port: [...new Set(ports)] } } };
}

function packageOf({ image, run: givenRun, config: givenConfig }: JsonObject): JsonObject {
  const [run, config] = [membersOf(givenRun), membersOf(givenConfig)];
  const environmentVariables = [
    ...listOf(config.secrets)
      .map(membersOf)
      .map(({ env, description }) => ({ name: env, description, isSecret: true })),
    ...listOf(config.env)
      .map(membersOf)
      .map(({ name, value }) => ({ name, ...templated(value) })),
    ...Object.entries(membersOf(run.env)).map(([name, value]) => ({ name, ...templated(value) })),
  ];
  return {
    registryType: 'oci',
    identifier: image,
    transport: { type: 'stdio' },
    environmentVariables,
    runtimeArguments: listOf(run.volumes).map((volume) => ({ type: 'named', name: '--volume', ...templated(volume) })),
    packageArguments: positional(run.command)?.map((argument) => ({ ...argument, ...templated(argument.value) })),
  };
}

/** A `server.yaml` of Docker's catalog, with its `tools.json`, as a `server.json`. */
export function fromDockerCatalog(entry: JsonObject, tools: unknown): JsonObject {
  const [about, meta, source, remote] = [entry.about, entry.meta, entry.source, entry.remote].map(membersOf) as [
    JsonObject,
    JsonObject,
    JsonObject,
    JsonObject,
  ];
  const definitions = [...listOf(entry.tools), ...listOf(tools)].filter(isObject).map(toToolDefinition);
  const headers = Object.entries(membersOf(remote.headers)).map(([name, value]) => ({
    name,
    ...templated(value, true),
  }));
  return {
    name: entry.name,
    title: about.title,
    description: about.description ?? about.title,
    repository: repositoryAt(source.project, source.directory),
    icons: about.icon ? [{ src: about.icon }] : undefined,
    packages: entry.image === undefined ? undefined : [packageOf(entry)],
    remotes: entry.remote === undefined ? undefined : [{ type: remote.transport_type, url: remote.url, headers }],
    _meta: toolHiveMeta(entry.image ?? remote.url, {
      tags: [...new Set([meta.category, ...listOf(meta.tags)])].filter(Boolean),
      tools: definitions.map(({ name }) => name),
      tool_definitions: definitions,
      permissions: permissionsOf(membersOf(entry.run)),
      custom_metadata: source.commit === undefined ? undefined : { source_commit: source.commit },
    }),
  };
}
