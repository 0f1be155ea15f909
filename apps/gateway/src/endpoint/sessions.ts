import { steadyNow } from '@capstan/runtime';
import { randomUUID } from 'node:crypto';
import type { Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { Settings } from '@capstan/settings';
import { whoIs } from '../exchange.js';
import type { Gateways } from '../gateways.js';
import { createServer, type Front } from './handlers.js';
import { SessionTransport } from './session-transport.js';

interface Session {
  owner: string;
  transport: SessionTransport;
  usedAt: number;
}

/** The sessions of old-era clients. Each belongs to the identity that opened it, on the gateway that it was opened on. */
export class Sessions {
  /** By gateway and id. */
  private readonly open = new Map<string, Session>();

  constructor(
    private readonly gateways: Gateways,
    private readonly settings: Settings['gateway'],
  ) {}

  async begin(front: Front, identity: Identity, isOldStyle = false): Promise<SessionTransport> {
    const owner = whoIs(identity);
    this.makeRoom(owner);
    const [transport, closed] = [new SessionTransport(randomUUID(), isOldStyle), new AbortController()];
    const key = `${front.name} ${transport.sessionId}`;
    const server = createServer(front, { closed: closed.signal });
    server.onclose = () => this.open.delete(key) && closed.abort();
    this.open.set(key, { owner, transport, usedAt: steadyNow() });
    await server.connect(transport);
    const announce = (): void =>
      void Promise.allSettled([
        server.sendToolListChanged(),
        server.sendPromptListChanged(),
        server.sendResourceListChanged(),
      ]);
    this.gateways.watch(identity.workspace, front.name, announce, closed.signal);
    return transport;
  }

  /** Another's session looks like one that has expired. */
  find({ name }: Front, identity: Identity, id: string): SessionTransport | undefined {
    const session = this.open.get(`${name} ${id}`);
    if (session?.owner !== whoIs(identity)) return undefined;
    session.usedAt = steadyNow();
    return session.transport;
  }

  closeIdle(): void {
    const since = steadyNow() - this.settings.idleSeconds * 1000;
    for (const { transport, usedAt } of this.open.values())
      if (usedAt < since && !transport.isBusy) void transport.close();
  }

  /** For a stop: calls in hand may finish, but a stream would never. */
  endStreams(): void {
    for (const { transport } of this.open.values()) transport.endStream();
  }

  /** Many clients never end a session, so a principal's stalest makes way for its newest. */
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
