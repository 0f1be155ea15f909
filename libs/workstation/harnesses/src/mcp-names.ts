import { textIn, type ToolUse } from './dialect.js';
import type { Installed } from './installed.js';

/** Harnesses replace the characters that their model's API refuses in a name, each in its own way. */
const loosely = (name: string): string => name.replace(/[^A-Za-z\d]/g, '_');

/** Splits a harness's name for an MCP tool. The server is undefined if the name shows none. */
export function serverAndTool({ tool, server }: ToolUse, installed: Installed[]): [string | undefined, string] {
  if (server !== undefined) return [server, tool];
  const rest = tool.replace(/^mcp(?:__?|:)/i, '');
  // Try the installed servers' names first, since a harness's separator may be unknown or may occur in a name.
  const known = installed
    .flatMap(({ servers }) => servers)
    .sort((a, b) => b.length - a.length)
    .find(
      (name) =>
        loosely(rest).startsWith(loosely(name)) &&
        (tool.startsWith('mcp__') ? /^__./ : /^[_/:-]./).test(rest.slice(name.length)),
    );
  if (known !== undefined) return [known, rest.slice(known.length).replace(/^(?:__|.)/, '')];
  const [, name, own] = /^mcp__(.+?)__(.+)$/s.exec(tool) ?? /^mcp_([^_]+)_(.+)$/s.exec(tool) ?? [];
  return own === undefined ? [undefined, rest] : [name, own];
}

/**
 * The gateway's and the tool's name together, if the call is to a server entry that Capstan names for a gateway:
 * `capstan-<gateway>`.
 */
export function gatewayToolOf({ tool, server, kinds, args }: ToolUse): string | undefined {
  const readFrom = kinds?.includes('mcp') && textIn(args.uri) ? textIn(args.server, args.serverName) : undefined;
  const name = readFrom ? `${readFrom}_resources/read` : server === undefined ? tool : `${server}_${tool}`;
  return /^(?:mcp__?)?capstan[-_](.+)$/s.exec(name)?.[1];
}
