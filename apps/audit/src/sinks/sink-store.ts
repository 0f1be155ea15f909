import { randomBytes, randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { SinkSettings, type Identity, type Sink, type SinkInput } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { checkAddresses, maskUrl } from '@capstan/outbound';
import { actorOf } from '@capstan/runtime';
import type { SecretBox } from '@capstan/secret-box';
import { isSigningSecret, toSigningSecret } from '@capstan/webhook-signing';
import type { AuditDatabase } from '../database.js';
import type { Sink as Row } from '../generated/client.js';
import { Reader } from '../queries/reader.js';
import { ADAPTERS } from './adapters/index.js';

/** A secret is bound to where it goes, so that editing a row cannot send it elsewhere. */
const placeOf = (workspace: string, name: string, { type, url }: SinkSettings): string =>
  JSON.stringify([workspace, name, type, url]);

function toSink(row: Row, size: number): Sink {
  const { name, failures, lastError, retryAt, deliveredAt } = row;
  const position = Number(row.position);
  const settings = SinkSettings.parse(row.settings);
  return {
    name,
    ...settings,
    url: maskUrl(settings.url),
    position,
    behind: Math.max(size - position, 0),
    failures,
    lastError: lastError ?? undefined,
    retryAt: retryAt?.toISOString(),
    deliveredAt: deliveredAt?.toISOString(),
  };
}

function check({ type, url }: SinkSettings, secret: string | undefined): void {
  const [{ protocol, hostname, username, password }, { protocols, needs }] = [new URL(url), ADAPTERS[type]];
  const refuse = (message: string): never => {
    throw new CapstanError('invalid_request', message);
  };
  if (!protocols.includes(protocol) || !hostname)
    refuse(`The URL of a ${type} sink starts with ${protocols.map((each) => `${each}//`).join(' or ')}.`);
  if (username || password) refuse('A URL with credentials would show in lists. Give the sink a secret instead.');
  checkAddresses(hostname);
  if (needs && secret === undefined) refuse(`A ${type} sink needs ${needs} as its secret.`);
  if (type === 'webhook' && !isSigningSecret(secret ?? ''))
    refuse('A signing secret is "whsec_" and 24 to 64 bytes in base64. Leave it out to have one made.');
}

export class SinkStore {
  constructor(
    private readonly database: AuditDatabase,
    private readonly box: SecretBox,
  ) {}

  async list(workspace: string): Promise<Sink[]> {
    const { prisma } = this.database;
    const rows = await prisma.sink.findMany({ where: { workspace }, orderBy: { name: 'asc' } });
    const size = await new Reader(prisma, workspace).size();
    return rows.map((row) => toSink(row, size));
  }

  secretOf({ workspace, name, settings, sealedSecret }: Row): string | undefined {
    return sealedSecret === null
      ? undefined
      : this.box.open(sealedSecret, placeOf(workspace, name, SinkSettings.parse(settings)));
  }

  /** A sink that exists keeps its position, and is tried again at once. */
  set(caller: Identity, name: string, { secret: given, fromStart, ...settings }: SinkInput): Promise<Sink> {
    const { workspace } = caller;
    const where = { workspace_name: { workspace, name } };
    return this.database.transaction(async (transaction, emit) => {
      const [before, size] = [
        await transaction.sink.findUnique({ where }),
        await new Reader(transaction, workspace).size(),
      ];
      const place = placeOf(workspace, name, settings);
      const staysPut = before && placeOf(workspace, name, SinkSettings.parse(before.settings)) === place;
      const known = given ?? (staysPut ? this.secretOf(before) : undefined);
      const made = known === undefined && settings.type === 'webhook' ? toSigningSecret(randomBytes(32)) : undefined;
      const secret = known ?? made;
      check(settings, secret);

      const update = {
        settings,
        revision: randomUUID(),
        sealedSecret: secret === undefined ? null : this.box.seal(secret, place),
        failures: 0,
        retryAt: null,
        lastError: null,
      };
      const row = await transaction.sink.upsert({
        where,
        update,
        create: { ...update, workspace, name, position: fromStart ? 0 : size },
      });
      if (given !== undefined || !isDeepStrictEqual(before?.settings, row.settings))
        emit(events.sinkChanged, {
          workspace,
          actor: actorOf(caller),
          subject: name,
          // A webhook's path is often its credential.
          data: { name, type: settings.type, host: new URL(settings.url).host, filter: settings.filter },
        });
      return { ...toSink(row, size), secret: made };
    });
  }

  remove(caller: Identity, name: string): Promise<Sink> {
    const { workspace } = caller;
    return this.database.transaction(async (transaction, emit) => {
      const row = await transaction.sink.findFirst({ where: { workspace, name } });
      if (!row) throw new CapstanError('not_found', `There is no sink "${name}".`);
      await transaction.sink.deleteMany({ where: { workspace, name } });
      const sink = toSink(row, await new Reader(transaction, workspace).size());
      emit(events.sinkRemoved, {
        workspace,
        actor: actorOf(caller),
        subject: name,
        data: { name, behind: sink.behind },
      });
      return sink;
    });
  }
}
