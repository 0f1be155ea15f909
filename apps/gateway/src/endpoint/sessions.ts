import { steadyNow } from '@capstan/runtime';
import { randomUUID } from 'node:crypto';
import type { Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { Settings } from '@capstan/settings';
import { identityKey } from '../exchange.js';
import type { Gateways } from '../gateways.js';
import { createServer, type GatewayEndpoint } from './handlers.js';
import { SessionTransport } from './session-transport.js';

interface Session {
  owner: string;
  transport: SessionTransport;
  usedAt: number;
}

/**
 * The sessions of clients that use a session-based MCP revision. Each belongs to the identity that opened it, on the
 * gateway that it was opened on.
 */
export class Sessions {
  /** By gateway and id. */
  private readonly open = new Map<string, Session>();

  constructor(
    private readonly gateways: Gateways,
    private readonly settings: Settings['gateway'],
  ) {}

  async begin(endpoint: GatewayEndpoint, identity: Identity, isOldStyle = false): Promise<SessionTransport> {
    const owner = identityKey(identity);
    this.makeRoom(owner);
    const [transport, closed] = [new SessionTransport(randomUUID(), isOldStyle), new AbortController()];
    const key = `${endpoint.name} ${transport.sessionId}`;
    const server = createServer(endpoint, { closed: closed.signal });
    server.onclose = () => this.open.delete(key) && closed.abort();
    this.open.set(key, { owner, transport, usedAt: steadyNow() });
    await server.connect(transport);
    const announce = (): void =>
      void Promise.allSettled([
        server.sendToolListChanged(),
        server.sendPromptListChanged(),
        server.sendResourceListChanged(),
      ]);
    this.gateways.watch(identity.workspace, endpoint.name, announce, closed.signal);
    return transport;
  }

  /** Finds the caller's session. Another principal's session is treated as expired. */
  find({ name }: GatewayEndpoint, identity: Identity, id: string): SessionTransport | undefined {
    const session = this.open.get(`${name} ${id}`);
    if (session?.owner !== identityKey(identity)) return undefined;
    session.usedAt = steadyNow();
    return session.transport;
  }

  closeIdle(): void {
    const since = steadyNow() - this.settings.idleSeconds * 1000;
    for (const { transport, usedAt } of this.open.values())
      if (usedAt < since && !transport.isBusy) void transport.close();
  }

  /** Ends the event streams at shutdown. Running calls may finish, but a stream never would by itself. */
  endStreams(): void {
    for (const { transport } of this.open.values()) transport.endStream();
  }

  /** Closes a principal's least recently used session once it has too many, since many clients never end theirs. */
  private makeRoom(owner: string): void {
    const { maxSessions } = this.settings;
    const own = [...this.open.values()].filter((session) => session.owner === owner);
    const [stalest] = own.sort(
      (a, b) => Number(a.transport.isBusy) - Number(b.transport.isBusy) || a.usedAt - b.usedAt,
    );
    if (own.length >= maxSessions / 100) void stalest?.transport.close();
    if (this.open.size >= maxSessions)
      throw new CapstanError('unavailable', `There are ${maxSessions} sessions already (gateway.maxSessions).`);
  }
}
