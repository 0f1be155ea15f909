import type { KeyObject } from 'node:crypto';
import {
  MAX_PASSPORT_SECONDS,
  type Identity,
  type IssuedPassport,
  type NewPassport,
  type NewRevocation,
  type Page,
  type Passport,
  type PassportQuery,
} from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { issuePassport, lastLinkOf, publicKeyOf, readPassport, verifyPassport, type Link } from '@capstan/passports';
import { actorOf, cutPage, decodeCursor, hasRole, Refresher } from '@capstan/runtime';
import { z } from 'zod';
import type { PolicyDatabase } from '../../database.js';
import type { Passport as Row } from '../../generated/client.js';
import type { Agents } from './agents.js';

/** The person whose authority a passport delegates. The server signs this into the first link. */
const Authority = z.object({
  workspace: z.string(),
  person: z.string(),
  groups: z.array(z.string()),
  keyId: z.string().optional(),
});
export const authorityOf = ([first]: [Link, ...Link[]]): z.output<typeof Authority> => Authority.parse(first.authority);

// Far longer than any passport lives, so that a clock that jumps ahead and back cannot bring a revoked one back.
const REVOCATION_KEPT_MS = 90 * 86_400_000;
const longestLifeAgo = (): Date => new Date(Date.now() - (MAX_PASSPORT_SECONDS + 3600) * 1000);

/**
 * Issues a passport's first link, and revokes any link. Later links are made offline, so they are revoked by id alone.
 */
export class Passports {
  readonly publicKey: string;
  private revoked = new Map<string, Date>();
  private loadedState = '';
  readonly refresher = new Refresher(() => this.load());

  constructor(
    private readonly database: PolicyDatabase,
    private readonly agents: Agents,
    private readonly signingKey: KeyObject,
  ) {
    this.publicKey = publicKeyOf(signingKey);
  }

  revokedAt(workspace: string, linkId: string): Date | undefined {
    return this.revoked.get(`${workspace} ${linkId}`);
  }

  async issue(
    caller: Identity,
    keyId: string | undefined,
    { agent, scope, seconds }: NewPassport,
  ): Promise<IssuedPassport> {
    const { workspace, subject: person, groups } = caller;
    if (this.agents.find(workspace, person))
      throw new CapstanError('forbidden', 'Only a person can issue a passport. An agent passes on part of its own.');
    // The passport carries the person's groups for policies to read.
    if (caller.unknownGroups !== undefined)
      throw new CapstanError('forbidden', `A passport needs your groups, which are unknown: ${caller.unknownGroups}.`);
    const { owner, publicKey } = await this.agents.show(caller, agent);
    if (owner !== person && !hasRole(caller, []))
      throw new CapstanError('forbidden', "Only an agent's owner, or an admin, can issue it a passport.");
    const expires = Math.ceil(Date.now() / 1000) + seconds;
    const authority = { workspace, person, groups, keyId };
    const passport = await issuePassport({ holder: agent, publicKey, scope, expires }, authority, this.signingKey);
    return this.database.transaction(async (transaction, emit) => {
      const row = {
        id: readPassport(passport)[0].id,
        workspace,
        agent,
        person,
        scope,
        expiresAt: new Date(expires * 1000),
      };
      const data = this.toPassport(await transaction.passport.create({ data: row }));
      const { id: passportId, ...rest } = data;
      emit(events.passportIssued, { workspace, actor: actorOf(caller), subject: agent, data: { passportId, ...rest } });
      return { ...data, passport };
    });
  }

  async list(caller: Identity, { agent, all, limit, cursor }: PassportQuery): Promise<Page<Passport>> {
    await this.refresher.refresh();
    const rows = await this.database.prisma.passport.findMany({
      where: {
        workspace: caller.workspace,
        agent,
        person: hasRole(caller, ['reviewer', 'auditor']) ? undefined : caller.subject,
        ...(all ? {} : { expiresAt: { gt: new Date() }, isRevoked: false }),
        sequence: { lt: decodeCursor(cursor, z.int()) },
      },
      orderBy: { sequence: 'desc' },
      take: limit + 1,
    });
    return cutPage(
      rows,
      limit,
      ({ sequence }) => Number(sequence),
      (row) => this.toPassport(row),
    );
  }

  /** Revokes a link. The revocation is in force on this replica on return. */
  async revoke(caller: Identity, target: NewRevocation): Promise<{ id: string }> {
    const { workspace } = caller;
    const id =
      'id' in target ? await this.checkById(caller, target.id) : await this.checkByChain(caller, target.passport);
    await this.database.transaction(async (transaction, emit) => {
      const { count } = await transaction.revocation.createMany({ data: [{ workspace, id }], skipDuplicates: true });
      await transaction.passport.updateMany({ where: { workspace, id }, data: { isRevoked: true } });
      if (count > 0)
        emit(events.passportRevoked, { workspace, actor: actorOf(caller), subject: id, data: { linkId: id } });
    });
    await this.refresher.refresh();
    return { id };
  }

  async sweep(): Promise<void> {
    const { passport, revocation } = this.database.prisma;
    await passport.deleteMany({ where: { createdAt: { lt: longestLifeAgo() } } });
    await revocation.deleteMany({ where: { revokedAt: { lt: new Date(Date.now() - REVOCATION_KEPT_MS) } } });
  }

  private async checkById(caller: Identity, id: string): Promise<string> {
    const where = { id, workspace: caller.workspace, person: caller.subject };
    if (hasRole(caller, ['reviewer']) || (await this.database.prisma.passport.count({ where })) > 0) return id;
    throw new CapstanError(
      'forbidden',
      'By its id, you can revoke only a passport that you issued. Send the passport itself.',
    );
  }

  private async checkByChain(caller: Identity, passport: string): Promise<string> {
    const links = await verifyPassport(passport, this.publicKey);
    const { workspace, person } = authorityOf(links);
    const isAbove = links.some(({ id }) => id === caller.delegation?.links.at(-1));
    if (workspace === caller.workspace && (isAbove || person === caller.subject || hasRole(caller, ['reviewer'])))
      return lastLinkOf(links).id;
    throw new CapstanError('forbidden', 'Only someone in its chain, a reviewer or an admin can revoke a passport.');
  }

  private toPassport({ id, workspace, agent, person, scope, createdAt, expiresAt }: Row): Passport {
    const times = { createdAt: createdAt.toISOString(), expiresAt: expiresAt.toISOString() };
    return { id, agent, person, scope, ...times, revokedAt: this.revokedAt(workspace, id)?.toISOString() };
  }

  private async load(): Promise<void> {
    const { revocation } = this.database.prisma;
    const state = JSON.stringify(await revocation.aggregate({ _count: true, _max: { revokedAt: true } }));
    if (state === this.loadedState) return;
    this.revoked = new Map((await revocation.findMany()).map((row) => [`${row.workspace} ${row.id}`, row.revokedAt]));
    this.loadedState = state;
  }
}
