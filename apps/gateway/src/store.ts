import { randomUUID } from 'node:crypto';
import { COMPOSITES, GatewayDefinition, type Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { checkTarget } from '@capstan/outbound';
import { actorOf, isOperator, type Database } from '@capstan/runtime';
import type { SecretBox } from '@capstan/secret-box';
import type { Settings } from '@capstan/settings';
import { faultOf } from './backends/commands.js';
import { namespaceOf, type Peers } from './backends/pin.js';
import type { CredentialStore } from './credentials/access.js';
import type { Tokens } from './credentials/oauth.js';
import { digestOf } from './exchange.js';
import type { Gateway as Row, PrismaClient } from './generated/client.js';

function check(
  caller: Identity,
  { backends, composites, webhooks }: GatewayDefinition,
  { allowCommands }: Settings['gateway'],
): void {
  const refuse = (message: string): never => {
    throw new CapstanError('invalid_request', message);
  };
  for (const { name, url, openapi, auth, command, commands } of backends) {
    if ((command ?? commands) && !(allowCommands && isOperator(caller)))
      throw new CapstanError(
        'forbidden',
        `${name} would run a program on the gateway's machine. That takes the server setting gateway.allowCommands, and an admin of the default workspace.`,
      );
    for (const tool of commands ?? [])
      if (faultOf(tool.command)) refuse(`${name}: ${tool.name}: ${faultOf(tool.command) ?? ''}.`);
    for (const target of [url, openapi, auth?.type === 'aws-sts' ? auth.stsUrl : auth?.tokenUrl])
      if (typeof target === 'string') checkTarget(target);
  }
  for (const { url } of [...webhooks.mutating, ...webhooks.validating]) checkTarget(url);
  for (const tool of [...composites, ...backends.flatMap(({ commands = [] }) => commands)])
    if (tool.inputSchema.type !== 'object') refuse(`${tool.name}: its inputSchema needs "type: object".`);
  for (const { name, steps } of composites)
    for (const { id, backend } of steps)
      if (!backends.some((each) => each.name === backend))
        refuse(`${name}: the step "${id}" names the backend ${backend}, which this gateway lacks.`);
}

/** Definitions and rotated refresh tokens, encrypted. */
export class GatewayStore implements CredentialStore {
  constructor(
    private readonly database: Database<PrismaClient>,
    private readonly box: SecretBox,
    private readonly registry: Peers['registry'],
    private readonly settings: Settings['gateway'],
  ) {}

  revisions(): Promise<Omit<Row, 'sealed'>[]> {
    return this.database.prisma.gateway.findMany({ omit: { sealed: true }, orderBy: { name: 'asc' } });
  }

  async read(workspace: string, name: string): Promise<GatewayDefinition | undefined> {
    const row = await this.database.prisma.gateway.findFirst({ where: { workspace, name } });
    return row ? GatewayDefinition.parse(JSON.parse(this.box.open(row.sealed, `${workspace} ${name}`))) : undefined;
  }

  async set(caller: Identity, name: string, definition: GatewayDefinition): Promise<void> {
    const { workspace } = caller;
    check(caller, definition, this.settings);
    if (digestOf(await this.read(workspace, name).catch(() => undefined)) === digestOf(definition)) return;
    const backends = definition.backends.map((backend) => backend.name);
    await this.registry.unpinServers({
      workspace,
      namespace: namespaceOf(name),
      keptNames: [...backends, ...(definition.composites.length > 0 ? [COMPOSITES] : [])],
    });
    const update = {
      revision: randomUUID(),
      sealed: this.box.seal(JSON.stringify(definition), `${workspace} ${name}`),
    };
    await this.database.transaction(async (transaction, emit) => {
      await transaction.gateway.upsert({
        where: { workspace_name: { workspace, name } },
        create: { workspace, name, ...update },
        update,
        select: { name: true },
      });
      emit(events.gatewayChanged, { workspace, actor: actorOf(caller), subject: name, data: { name, backends } });
    });
  }

  async remove(caller: Identity, name: string): Promise<void> {
    const { workspace } = caller;
    await this.registry.unpinServers({ workspace, namespace: namespaceOf(name), keptNames: [] });
    await this.database.transaction(async (transaction, emit) => {
      const { count } = await transaction.gateway.deleteMany({ where: { workspace, name } });
      await transaction.toolSchema.deleteMany({ where: { workspace, gateway: name } });
      if (count > 0) emit(events.gatewayRemoved, { workspace, actor: actorOf(caller), subject: name, data: { name } });
    });
  }

  withRefreshToken(
    workspace: string,
    grant: string,
    first: string,
    refresh: (token: string) => Promise<Tokens>,
  ): Promise<Tokens> {
    const [where, place] = [{ workspace_grant: { workspace, grant } }, `${workspace} grant ${grant}`];
    return this.database.transaction(async (transaction) => {
      // Using a rotated token twice makes many issuers revoke the whole grant.
      await transaction.$executeRaw`SELECT pg_advisory_xact_lock(hashtextextended(${`gateway ${place}`}, 0))`;
      const row = await transaction.refreshToken.findUnique({ where });
      const tokens = await refresh(row ? this.box.open(row.sealed, place) : first);
      const sealed = tokens.refresh_token && this.box.seal(tokens.refresh_token, place);
      if (sealed)
        await transaction.refreshToken.upsert({ where, create: { workspace, grant, sealed }, update: { sealed } });
      return tokens;
    });
  }
}
