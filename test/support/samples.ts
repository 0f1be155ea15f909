import { buffer } from 'node:stream/consumers';
import { tarGzOf, zipOf } from '@capstan/archive';

const packed = (files: Record<string, string>) =>
  Object.entries(files).map(([path, content]) => ({ path, executable: false, content: Buffer.from(content) }));

export const zip = (files: Record<string, string>) => zipOf(packed(files));
export const tarGz = (files: Record<string, string>) => buffer(tarGzOf(packed(files)));

export function server(name: string, version = '1.0.0', more: object = {}) {
  const packages = [{ registryType: 'npm', identifier: name.split('/').at(-1), version, transport: { type: 'stdio' } }];
  return { name, description: `The ${name} server.`, version, packages, ...more };
}

export const plugin = (name: string, more: object = {}) =>
  JSON.stringify({ name, description: `The ${name} plugin.`, ...more });

export const hooks = (command: string) =>
  JSON.stringify({ hooks: { Stop: [{ hooks: [{ type: 'command', command }] }] } });

export function serverWithTools(name: string, tools: object[], more: object = {}) {
  const block = { [name.split('/').at(-1)!]: { tool_definitions: tools } };
  return server(name, '1.0.0', {
    _meta: { 'io.modelcontextprotocol.registry/publisher-provided': { 'io.github.stacklok': block } },
    ...more,
  });
}
