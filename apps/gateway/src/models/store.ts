import { ModelProxyDefinition, type Identity } from '@capstan/api';
import type { SecretBox } from '@capstan/crypto';
import { CapstanError, hasCode } from '@capstan/errors';
import { events } from '@capstan/events';
import { checkTarget } from '@capstan/outbound';
import { actorOf, lockUntilCommit, type Database } from '@capstan/runtime';
import type { ModelProxy as Row, PrismaClient } from '../generated/client.js';

export interface StoredProxy extends ModelProxyDefinition {
  workspace: string;
  name: string;
  /** Set where the key was stored under another `credentialKey`. */
  keyError?: CapstanError;
}

// A key is bound to where it is sent, so that a changed row cannot send it elsewhere.
const placeOf = ({ workspace, name, provider, url }: Omit<Row, 'mode' | 'sealedKey'>): string =>
  JSON.stringify([workspace, name, provider, url]);

/** Checks a URL, and returns it without a final slash. */
function baseOf(given: string): string {
  const { origin, pathname, search, hash } = checkTarget(given);
  if (search || hash)
    throw new CapstanError('invalid_request', "A proxy's URL takes no query or fragment. Give a key as `key`.");
  return `${origin}/${pathname.split('/').filter(Boolean).join('/')}`.replace(/\/$/, '');
}

/** The definitions of model proxies, with their keys encrypted. */
export class ProxyStore {
  constructor(
    private readonly database: Database<PrismaClient>,
    private readonly box: SecretBox,
  ) {}

  async all(): Promise<StoredProxy[]> {
    return (await this.database.prisma.modelProxy.findMany({ orderBy: { name: 'asc' } })).map((row) => this.open(row));
  }

  /** Without a key, the stored one is kept if it would still go to the same place. */
  async set(caller: Identity, name: string, { provider, url, mode, key: given }: ModelProxyDefinition): Promise<void> {
    const { workspace } = caller;
    if (given !== undefined && !/^[!-~]+$/.test(given))
      throw new CapstanError('invalid_request', 'The key has a space, or a character that a header cannot carry.');
    const target = { workspace, name, provider, url: url === undefined ? null : baseOf(url) };
    const where = { workspace_name: { workspace, name } };
    await this.database.transaction(async (transaction, emit) => {
      await lockUntilCommit(transaction, `model proxy ${workspace} ${name}`);
      const row = await transaction.modelProxy.findUnique({ where });
      const kept = row && placeOf(row) === placeOf(target) ? row : undefined;
      const isKeyKept = kept !== undefined && (given === undefined || given === this.open(kept).key);
      if (isKeyKept && kept.mode === mode) return;
      const sealedKey = isKeyKept ? kept.sealedKey : given === undefined ? null : this.box.seal(given, placeOf(target));
      const data = { ...target, mode, sealedKey };
      await transaction.modelProxy.upsert({ where, create: data, update: data, select: { name: true } });
      const host = target.url === null ? undefined : new URL(target.url).host;
      emit(events.modelProxyChanged, {
        workspace,
        actor: actorOf(caller),
        subject: name,
        data: { name, provider, host, mode, keyChanged: sealedKey !== (row?.sealedKey ?? null) },
      });
    });
  }

  async remove(caller: Identity, name: string): Promise<void> {
    const { workspace } = caller;
    await this.database.transaction(async (transaction, emit) => {
      const { count } = await transaction.modelProxy.deleteMany({ where: { workspace, name } });
      if (count > 0)
        emit(events.modelProxyRemoved, { workspace, actor: actorOf(caller), subject: name, data: { name } });
    });
  }

  private open(row: Row): StoredProxy {
    const { workspace, name, provider, url, mode, sealedKey } = row;
    const proxy = { workspace, name, ...ModelProxyDefinition.parse({ provider, mode, url: url ?? undefined }) };
    try {
      return sealedKey === null ? proxy : { ...proxy, key: this.box.open(sealedKey, placeOf(row)) };
    } catch (error) {
      if (hasCode(error, 'conflict')) return { ...proxy, keyError: error };
      throw error;
    }
  }
}
