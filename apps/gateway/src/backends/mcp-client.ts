import { messageOf } from '@capstan/errors';
import { packageVersion } from '@capstan/locations';
import {
  Client,
  SSEClientTransport,
  StreamableHTTPClientTransport,
  type Transport,
} from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import type { ProviderOptions } from './provider.js';

const STDERR_KEPT = 500;

/**
 * Connects with the newest MCP revision that the backend speaks. `prepare` adds the handlers, which must be there from
 * the start.
 */
export async function connectClient(
  { config, fetch, maxBytes, connectMs }: ProviderOptions,
  prepare: (client: Client) => void,
): Promise<{ client: Client; transport: Transport }> {
  async function over(
    transport: Transport,
    mode: 'auto' | 'legacy',
  ): Promise<{ client: Client; transport: Transport }> {
    // No roots: they would let an agent widen what a file server may reach.
    const capabilities = { elicitation: { form: {}, url: {} }, sampling: {} };
    const versionNegotiation = { mode, probe: { timeoutMs: connectMs / 2 } };
    const client = new Client(
      { name: 'capstan', version: packageVersion() },
      { capabilities, versionNegotiation, listMaxPages: 1000 },
    );
    prepare(client);
    const timer = setTimeout(() => void transport.close(), connectMs * 1.5);
    try {
      await client.connect(transport, { timeout: connectMs });
      return { client, transport };
    } catch (error) {
      await transport.close().catch(() => undefined);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  const { url = '', command: [command, ...args] = [], env, cwd } = config;
  if (command !== undefined) {
    // The SDK adds only HOME, LOGNAME, PATH, SHELL, TERM and USER.
    const transport = new StdioClientTransport({ command, args, env, cwd, stderr: 'pipe', maxBufferSize: maxBytes });
    let said = '';
    transport.stderr?.on('data', (chunk: Buffer) => (said = (said + chunk.toString()).slice(-STDERR_KEPT)));
    return over(transport, 'auto').catch((cause: unknown) => {
      throw new Error(`${messageOf(cause)}. ${said.trim()}`.trim(), { cause });
    });
  }
  const oldStyle = (): ReturnType<typeof over> => over(new SSEClientTransport(new URL(url), { fetch }), 'legacy');
  if (config.transport === 'sse') return oldStyle();
  return over(new StreamableHTTPClientTransport(new URL(url), { fetch }), 'auto').catch((error: unknown) => {
    if (config.transport !== undefined || ![400, 404, 405].includes(statusOf(error))) throw error;
    return oldStyle().catch(() => Promise.reject(error as Error));
  });
}

export function statusOf(error: unknown): number {
  const { status, data } = Object(error) as { status?: unknown; data?: { status?: unknown } };
  return Number(status ?? data?.status);
}
