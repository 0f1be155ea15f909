import { randomBytes, randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { SinkSettings, type Identity, type Sink, type SinkInput } from '@capstan/api';
import { toSigningSecret } from '@capstan/crypto';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { isMaskedUrl, maskUrl, redact } from '@capstan/outbound';
import { actorOf } from '@capstan/runtime';
import type { AuditDatabase } from '../database.js';
import type { Sink as Row } from '../generated/client.js';
import { Reader } from '../queries/reader.js';
import { checkSink } from './check-sink.js';
import { tryDecrypt, type OpenSink, type SinkSecrets } from './sink-secrets.js';

/** Deep equality that ignores undefined members. */
const isSame = (a: object | undefined, b: object): boolean =>
  a !== undefined && isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));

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
    // A row from release 0.1.0 that is not yet sealed has its URL in clear, and may have it in the error too.
    lastError: lastError === null ? undefined : redact(lastError, settings.url),
    retryAt: retryAt?.toISOString(),
    deliveredAt: deliveredAt?.toISOString(),
  };
}

/** Lists, creates, replaces and removes sinks, whose credentials it stores encrypted. */
export class SinkStore {
  constructor(
    private readonly database: AuditDatabase,
    private readonly secrets: SinkSecrets,
  ) {}

  async list(workspace: string): Promise<Sink[]> {
    const { prisma } = this.database;
    const rows = await prisma.sink.findMany({ where: { workspace }, orderBy: { name: 'asc' } });
    const size = await new Reader(prisma, workspace).size();
    return rows.map((row) => toSink(row, size));
  }

  /** Creates or replaces a sink. An existing sink keeps its position, and is retried at once. */
  set(caller: Identity, name: string, { fromStart, ...input }: SinkInput): Promise<Sink> {
    const { workspace } = caller;
    const where = { workspace_name: { workspace, name } };
    return this.database.transaction(async (transaction, emit) => {
      const [before, size] = [
        await transaction.sink.findUnique({ where }),
        await new Reader(transaction, workspace).size(),
      ];
      const given = this.withStoredSecrets(input, before);
      const made =
        given.secret === undefined && given.type === 'webhook' ? toSigningSecret(randomBytes(32)) : undefined;
      const sink = checkSink({ ...given, secret: given.secret ?? made });

      const update = {
        ...this.secrets.seal({ workspace, name }, sink),
        revision: randomUUID(),
        failures: 0,
        retryAt: null,
        lastError: null,
      };
      const row = await transaction.sink.upsert({
        where,
        update,
        create: { ...update, workspace, name, position: fromStart ? 0 : size },
      });
      if (
        !before ||
        !isSame(
          tryDecrypt(() => this.secrets.open(before)),
          sink,
        )
      )
        emit(events.sinkChanged, {
          workspace,
          actor: actorOf(caller),
          subject: name,
          // Only the host is recorded, since a webhook's path is often its credential.
          data: { name, type: sink.type, host: new URL(sink.url).host, filter: sink.filter },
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

  /**
   * Fills in the stored values that a client is never shown: the URL behind a mask, and, if type and URL are unchanged,
   * the secret and the key.
   */
  private withStoredSecrets(input: OpenSink, before: Row | null): OpenSink {
    const shown = before && SinkSettings.parse(before.settings);
    const isSameHost = before !== null && shown !== null && maskUrl(shown.url) === maskUrl(input.url);
    if (!isSameHost) {
      if (!isMaskedUrl(input.url)) return input;
      throw new CapstanError(
        'invalid_request',
        `${input.url} is a masked URL, and this sink has no such URL stored. Give the whole URL.`,
      );
    }
    const url = isMaskedUrl(input.url) ? this.secrets.urlOf(before) : input.url;
    // Under another credentialKey the stored URL cannot be read. Treating it as unchanged makes the caller give the
    // secret again, rather than dropping it silently.
    const storedUrl = tryDecrypt(() => this.secrets.urlOf(before)) ?? url;
    if (shown.type !== input.type || storedUrl !== url) return { ...input, url };
    return {
      ...input,
      url,
      secret: input.secret ?? this.secrets.secretOf(before, url),
      key: input.key ?? (input.cert === undefined ? undefined : this.secrets.keyOf(before, url)),
    };
  }
}
