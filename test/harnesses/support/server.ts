import { readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { packagePath } from '@capstan/locations';
import { makeFolder, type Files } from '../../support/files.js';
import { listenHttp } from '../../support/http.js';
import { startStack } from '../../support/stack.js';

const NOTE_TOOLS = ['echo_note', 'wipe_notes', 'held_note'];
const CUSTOMER = 'Ada pays with the card 4111 1111 1111 1111.';
const rule = (id: string, action: string, when: string, more = '') =>
  `@id("${id}") @reason("The rule ${id}.") ${more} forbid (principal, action == Action::"${action}", resource) when { ${when} };`;
const HOLD = '@decision("approve")';

export const RULES = [
  rule('no-command', 'run_command', 'context.command like "*forbidden-marker*"'),
  rule('no-read', 'read_file', 'context.path like "*/vault" || context.path like "*/vault/*"'),
  rule('no-write', 'write_file', 'context.path like "*/locked*"'),
  rule('no-fetch', 'fetch_url', 'context.url like "*/page-no*"'),
  rule('no-tool', 'call_tool', 'resource == Tool::"wipe_notes"'),
  rule('hold-command', 'run_command', 'context.command like "*held-marker*"', HOLD),
  rule('hold-tool', 'call_tool', 'resource == Tool::"held_note"', HOLD),
  rule('hold-argument', 'call_tool', 'context has arg_text && context.arg_text == "production"', HOLD),
].join('\n');

/** An MCP server at /mcp* and web pages at /page*, which list what reached them. */
async function startOutside() {
  const reached: string[] = [];
  const { url, close } = await listenHttp((request, response) => {
    if (request.url!.startsWith('/page')) {
      reached.push(request.url!);
      return void response.writeHead(200, { 'content-type': 'text/plain' }).end('PAGE-TEXT');
    }
    if (request.method !== 'POST') return void response.writeHead(request.url!.startsWith('/mcp') ? 405 : 404).end();
    void text(request).then((json) => {
      const { id, method, params } = JSON.parse(json);
      if (id === undefined) return void response.writeHead(202).end();
      if (method === 'tools/call') reached.push(`${params.name} ${params.arguments.text}`);
      const inputSchema = { type: 'object', properties: { text: { type: 'string' }, path: { type: 'string' } } };
      const result = {
        initialize: {
          protocolVersion: '2025-06-18',
          capabilities: { tools: {} },
          serverInfo: { name: 'notes', version: '1' },
        },
        ping: {},
        'tools/list': { tools: NOTE_TOOLS.map((name) => ({ name, description: `Notes: ${name}.`, inputSchema })) },
        'tools/call': {
          content: [{ type: 'text', text: params?.arguments?.text === 'customer' ? CUSTOMER : 'TOOL-RAN' }],
        },
      }[method as string];
      const answer = result ? { result } : { error: { code: -32601, message: 'Method not found' } };
      response
        .writeHead(200, { 'content-type': 'application/json' })
        .end(JSON.stringify({ jsonrpc: '2.0', id, ...answer }));
    });
  });
  return { url, close, reached };
}

/**
 * Capstan with the starter policy and `RULES`. Its source `team` holds `catalog` and two MCP servers: `notes`, and
 * `gw`, which the gateway `team` serves.
 */
export async function startServer(catalog: Files = {}) {
  const [stack, outside] = await Promise.all([startStack(), startOutside()]);
  const servers = ['notes', 'gw'].map((name) => [
    `${name}/server.json`,
    JSON.stringify({
      name: `com.example/${name}`,
      description: 'Keeps notes.',
      version: '1.0.0',
      remotes: [{ type: 'streamable-http', url: `${outside.url}/mcp-${name}` }],
    }),
  ]);
  await stack.add('team', makeFolder({ ...Object.fromEntries(servers), ...catalog }));
  await stack.admin.pushPolicies('default', readFileSync(packagePath('examples/policies/agents.cedar'), 'utf8'));
  await stack.admin.pushPolicies('rules', RULES);
  await stack.admin.setGateway('team', { backends: [{ name: 'gw', ref: 'com.example/gw' }] });
  await stack.admin.gateway('team', 60);
  return { stack, outside, stop: () => stack.stop().then(outside.close) };
}

export type Server = Awaited<ReturnType<typeof startServer>>;
