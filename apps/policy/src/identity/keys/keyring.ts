import { Role, type Identity, type IssuedKey, type Key, type NewKey, type Page, type PageQuery } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { Refresher, actorOf, cutPage, decodeCursor, isOperator, type Database } from '@capstan/runtime';
import { z } from 'zod';
import type { ApiKey, PrismaClient } from '../../generated/client.js';
import { generateToken, hashToken } from './tokens.js';

function holderOf({ workspace, subject, roles, groups }: ApiKey): Omit<Identity, 'claims'> {
  return { workspace, subject, roles: Role.array().parse(roles), groups };
}

function toIdentity(row: ApiKey): Identity {
  return { ...holderOf(row), claims: { sub: row.subject, groups: row.groups, roles: row.roles } };
}

function toKey(row: ApiKey): Key {
  const { id, createdAt, expiresAt, revokedAt } = row;
  return {
    ...holderOf(row),
    id,
    createdAt: createdAt.toISOString(),
    expiresAt: expiresAt?.toISOString(),
    revokedAt: revokedAt?.toISOString(),
  };
}

/** Issues, revokes and authenticates API keys. Authentication reads an in-memory copy. */
export class Keyring {
  private active = new Map<string, { identity: Identity; expiresAt: number }>();
  private known = new Map<string, ApiKey>();
  private hashById = new Map<string, string>();
  /** Spares hashing a live key for each request. */
  private readonly hashByToken = new Map<string, string>();
  private loadedState = '';
  readonly refresher = new Refresher(() => this.load());

  constructor(private readonly database: Database<PrismaClient>) {}

  authenticate(token: string): Identity | undefined {
    const hash = this.hashByToken.get(token) ?? hashToken(token);
    const identity = this.identityOf(hash);
    if (identity) this.hashByToken.set(token, hash);
    return identity;
  }

  /**
   * For a token that was refused: its key's owner, and whether it is revoked or expired. Undefined for an unknown
   * token.
   */
  lapsed(
    token: string,
  ): { cause: 'revoked-key' | 'expired-key'; keyId: string; workspace: string; subject: string } | undefined {
    const row = this.known.get(hashToken(token));
    return (
      row && {
        cause: row.revokedAt ? 'revoked-key' : 'expired-key',
        keyId: row.id,
        workspace: row.workspace,
        subject: row.subject,
      }
    );
  }

  idOf(token: string): string | undefined {
    return this.known.get(hashToken(token))?.id;
  }

  holderOf(keyId: string): Identity | undefined {
    return this.identityOf(this.hashById.get(keyId) ?? '');
  }

  hasOperator(): boolean {
    return [...this.active.values()].some(({ identity, expiresAt }) => isOperator(identity) && expiresAt > Date.now());
  }

  async issue(caller: Identity, { workspace = caller.workspace, ...key }: NewKey): Promise<IssuedKey> {
    if (workspace !== caller.workspace && !isOperator(caller)) {
      throw new CapstanError('forbidden', 'Only an admin of the default workspace can make a key for another.');
    }
    if (key.expiresAt && Date.parse(key.expiresAt) <= Date.now())
      throw new CapstanError('invalid_request', 'expiresAt is in the past.');
    const token = generateToken();
    await this.register(token, { ...key, workspace }, actorOf(caller));
    return {
      ...toKey(await this.database.prisma.apiKey.findUniqueOrThrow({ where: { hash: hashToken(token) } })),
      token,
    };
  }

  /** Stores a key's hash. A key that is already known, even a revoked one, stays as it is. */
  async register(
    token: string,
    key: Omit<Identity, 'claims'> & { expiresAt?: string | undefined },
    actor?: string,
  ): Promise<void> {
    const { workspace, subject, roles } = key;
    await this.database.transaction(async (transaction, emit) => {
      const [row] = await transaction.apiKey.createManyAndReturn({
        data: [{ ...key, hash: hashToken(token) }],
        skipDuplicates: true,
      });
      if (row) emit(events.keyCreated, { workspace, actor, subject, data: { keyId: row.id, subject, roles } });
    });
    await this.refresher.refresh();
  }

  async revoke(caller: Identity, id: string): Promise<Key> {
    const revoked = await this.database.transaction(async (transaction, emit) => {
      const where = { id, ...(isOperator(caller) ? {} : { workspace: caller.workspace }) };
      const { count } = await transaction.apiKey.updateMany({
        where: { ...where, revokedAt: null },
        data: { revokedAt: new Date() },
      });
      const row = await transaction.apiKey.findFirst({ where });
      if (!row) throw new CapstanError('not_found', `There is no key ${id}.`);
      const key = toKey(row);
      const { workspace, subject, roles } = key;
      if (count > 0)
        emit(events.keyRevoked, { workspace, actor: actorOf(caller), subject, data: { keyId: id, subject, roles } });
      return key;
    });
    await this.refresher.refresh();
    return revoked;
  }

  async list(caller: Identity, { limit, cursor }: PageQuery): Promise<Page<Key>> {
    const rows = await this.database.prisma.apiKey.findMany({
      where: {
        workspace: isOperator(caller) ? undefined : caller.workspace,
        sequence: { gt: decodeCursor(cursor, z.int()) },
      },
      orderBy: { sequence: 'asc' },
      take: limit + 1,
    });
    return cutPage(rows, limit, ({ sequence }) => Number(sequence), toKey);
  }

  private identityOf(hash: string): Identity | undefined {
    const key = this.active.get(hash);
    return key && key.expiresAt > Date.now() ? key.identity : undefined;
  }

  private async load(): Promise<void> {
    const { apiKey } = this.database.prisma;
    // Keys are only ever added or revoked, so two counts show any change.
    const state = JSON.stringify(await apiKey.count({ select: { _all: true, revokedAt: true } }));
    if (state === this.loadedState) return;
    const all = await apiKey.findMany();
    const rows = all.filter(({ revokedAt }) => !revokedAt);
    this.known = new Map(all.map((row) => [row.hash, row]));
    this.active = new Map(
      rows.map((row) => [row.hash, { identity: toIdentity(row), expiresAt: row.expiresAt?.getTime() ?? Infinity }]),
    );
    this.hashById = new Map(rows.map(({ id, hash }) => [id, hash]));
    this.hashByToken.clear();
    this.loadedState = state;
  }
}
