import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { Signer, type Identity, type Page, type PageQuery, type SignerDefinition } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, cutPage, decodeCursor } from '@capstan/runtime';
import { describeSigner } from '@capstan/signatures';
import { z } from 'zod';
import { lockExceptions, type ScannerDatabase, type Transaction } from '../database.js';
import type { Signer as SignerRow } from '../generated/client.js';

const MAX_SIGNERS = 500;

const toSigner = ({ name, definition, updatedBy, updatedAt }: SignerRow): Signer =>
  Signer.parse({ ...(definition as object), name, updatedBy, updatedAt: updatedAt.toISOString() });

const revisionOf = (rows: { revision: string }[]): string => rows.map(({ revision }) => revision).join();

export async function readSigners(
  prisma: Transaction,
  workspace: string,
): Promise<{ signers: Signer[]; revision: string }> {
  const rows = await prisma.signer.findMany({ where: { workspace }, orderBy: { name: 'asc' } });
  return { signers: rows.map(toSigner), revision: revisionOf(rows) };
}

/** Throws if the list changed during a scan, so that the job runs again rather than storing a trust that has ended. */
export async function refuseStaleSigners(
  transaction: Transaction,
  workspace: string,
  results: { signersRevision?: string }[],
): Promise<void> {
  const used = results.flatMap(({ signersRevision }) => signersRevision ?? []);
  if (used.length === 0) return;
  const select = { revision: true };
  const current = revisionOf(
    await transaction.signer.findMany({ where: { workspace }, orderBy: { name: 'asc' }, select }),
  );
  if (used.some((revision) => revision !== current))
    throw new CapstanError('unavailable', 'The list of signers changed during the scan.');
}

export async function recheckVersions({ prisma }: ScannerDatabase, versionIds: string[]): Promise<void> {
  await prisma.target.updateMany({
    where: { versionId: { in: versionIds } },
    data: { dueAt: new Date(0), queuedUntil: null },
  });
}

/** Makes due every version of a capability that has a signed one, since an unsigned version is compared with those. */
async function recheckSigned(transaction: Transaction, workspace: string): Promise<void> {
  await transaction.$executeRaw`
    UPDATE targets SET "dueAt" = ${new Date(0)}, "queuedUntil" = NULL
    WHERE workspace = ${workspace} AND ref IN (
      SELECT ref FROM scans WHERE workspace = ${workspace} AND "isLatest" AND signing ->> 'status' <> 'unsigned')`;
}

/** Lists, sets and removes the signers that a workspace trusts. */
export class Signers {
  constructor(private readonly database: ScannerDatabase) {}

  async list(workspace: string, { limit, cursor }: PageQuery): Promise<Page<Signer>> {
    const rows = await this.database.prisma.signer.findMany({
      where: { workspace, name: { gt: decodeCursor(cursor, z.string()) } },
      orderBy: { name: 'asc' },
      take: limit + 1,
    });
    return cutPage(rows, limit, ({ name }) => name, toSigner);
  }

  async set(caller: Identity, name: string, given: SignerDefinition): Promise<Signer> {
    const { workspace } = caller;
    const definition = { ...given, ...(await describeSigner(given)) };
    return this.database.transaction(async (transaction, emit) => {
      await lockExceptions(transaction, workspace, 'sole');
      const where = { workspace_name: { workspace, name } };
      const old = await transaction.signer.findUnique({ where });
      if (old && isDeepStrictEqual(old.definition, definition)) return toSigner(old);
      if (!old && (await transaction.signer.count({ where: { workspace } })) >= MAX_SIGNERS)
        throw new CapstanError(
          'limit_exceeded',
          `A workspace may list ${MAX_SIGNERS} signers. One can have many keys.`,
        );
      const update = { definition, revision: randomUUID(), updatedBy: caller.subject, updatedAt: new Date() };
      const row = await transaction.signer.upsert({ where, update, create: { workspace, name, ...update } });
      await recheckSigned(transaction, workspace);
      const { key, trustedRoot, ...data } = definition;
      emit(events.signerSet, { workspace, actor: actorOf(caller), subject: name, data: { name, ...data } });
      return toSigner(row);
    });
  }

  remove(caller: Identity, name: string): Promise<Signer> {
    const { workspace } = caller;
    return this.database.transaction(async (transaction, emit) => {
      await lockExceptions(transaction, workspace, 'sole');
      const where = { workspace_name: { workspace, name } };
      const row = await transaction.signer.findUnique({ where });
      if (!row) throw new CapstanError('not_found', `There is no signer "${name}".`);
      await transaction.signer.delete({ where });
      await recheckSigned(transaction, workspace);
      emit(events.signerRemoved, { workspace, actor: actorOf(caller), subject: name, data: { name } });
      return toSigner(row);
    });
  }
}
