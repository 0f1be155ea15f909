import { randomUUID } from 'node:crypto';
import type { Identity, NewRecall, Page, PageQuery, Recall } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, cutPage, decodeCursor, type Emit } from '@capstan/runtime';
import { z } from 'zod';
import { settleAdmissions } from '../admission/settle.js';
import { dependantsOf } from '../catalog/requirements.js';
import { writeCatalog, type RegistryDatabase, type Transaction } from '../database.js';
import type { Recall as Row } from '../generated/client.js';
import { affectedBy, digestsOf, type Affected } from './selection.js';

function toRecall(
  { id, ref, reason, createdBy, createdAt, liftedAt, liftedBy }: Omit<Row, 'sequence'>,
  { versions, containers, bundles, copiesOut }: Affected,
): Recall {
  return {
    id,
    ref,
    reason,
    createdBy,
    createdAt: createdAt.toISOString(),
    versions,
    containers,
    bundles,
    copiesOut,
    liftedAt: liftedAt?.toISOString(),
    liftedBy: liftedBy ?? undefined,
  };
}

/** Stores and announces a recall. The caller then settles the admissions of what it affects. */
export async function storeRecall(
  transaction: Transaction,
  emit: Emit,
  actor: string,
  data: Omit<Row, 'sequence' | 'liftedAt' | 'liftedBy'>,
  { versions }: Affected,
): Promise<void> {
  const { id: recallId, workspace, ref, reason, digests } = data;
  await transaction.recall.create({ data, select: { id: true } });
  emit(events.recallIssued, {
    workspace,
    actor,
    subject: ref,
    data: { recallId, ref, reason, digests, versions: versions.slice(0, 1000) },
  });
}

/** Recalls content by digest, which also affects every version that contains it. `dryRun` only reports the effect. */
export function recall(
  database: RegistryDatabase,
  caller: Identity,
  { ref: reference, reason, dryRun }: NewRecall,
): Promise<Recall> {
  const { workspace, subject: createdBy } = caller;
  return writeCatalog(database, workspace, async (transaction, emit) => {
    const { ref, digests } = await digestsOf(transaction, caller, reference);
    const affected = await affectedBy(transaction, workspace, digests);
    const data = {
      id: randomUUID(),
      workspace,
      ref,
      digests,
      malware: [],
      reason,
      createdBy,
      createdAt: new Date(),
      liftedAt: null,
      liftedBy: null,
    };
    const result = {
      ...toRecall(data, affected),
      dependants: await dependantsOf(transaction, workspace, affected.versionIds),
    };
    if (dryRun) return { ...result, id: undefined };
    const actor = actorOf(caller);
    await storeRecall(transaction, emit, actor, data, affected);
    await settleAdmissions(transaction, emit, affected.versionIds, { actor });
    return result;
  });
}

export function liftRecall(database: RegistryDatabase, caller: Identity, id: string, reason: string): Promise<Recall> {
  const { workspace } = caller;
  return writeCatalog(database, workspace, async (transaction, emit) => {
    const [row] = await transaction.recall.updateManyAndReturn({
      where: { id, workspace, liftedAt: null },
      data: { liftedAt: new Date(), liftedBy: caller.subject },
    });
    if (!row) throw new CapstanError('not_found', `No recall ${id} is in force.`);
    const [affected, actor] = [await affectedBy(transaction, workspace, row.digests), actorOf(caller)];
    emit(events.recallLifted, { workspace, actor, subject: row.ref, data: { recallId: id, ref: row.ref, reason } });
    await settleAdmissions(transaction, emit, affected.versionIds, { actor });
    return toRecall(row, affected);
  });
}

export async function listRecalls(
  prisma: Transaction,
  workspace: string,
  { limit, cursor }: PageQuery,
): Promise<Page<Recall>> {
  const rows = await prisma.recall.findMany({
    where: { workspace, sequence: { lt: decodeCursor(cursor, z.int()) } },
    orderBy: { sequence: 'desc' },
    take: limit + 1,
  });
  const { items, nextCursor } = cutPage(
    rows,
    limit,
    ({ sequence }) => Number(sequence),
    (row) => row,
  );
  const recalls = [];
  for (const row of items) recalls.push(toRecall(row, await affectedBy(prisma, workspace, row.digests)));
  return { items: recalls, nextCursor };
}
