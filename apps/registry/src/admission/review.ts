import type {
  CapabilityItem,
  Identity,
  Page,
  PageQuery,
  Reason,
  Review,
  ReviewDecision,
  ScanSummary,
} from '@capstan/api';
import { parseReference } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, cutPage, decodeCursor } from '@capstan/runtime';
import { z } from 'zod';
import { resolveCapability, resolveVersion, type Resolved } from '../catalog/resolve.js';
import { LISTED, toItem } from '../catalog/views.js';
import { writeCatalog, type RegistryDatabase, type Transaction } from '../database.js';
import { settleAdmissions } from './settle.js';
import { acceptedByApproval } from './derive.js';

const HELD = { admission: 'review', status: { not: 'deleted' } } as const;

/** Lists the versions held for review, oldest first. */
export async function listHeld(
  prisma: Transaction,
  workspace: string,
  { limit, cursor }: PageQuery,
): Promise<Page<CapabilityItem>> {
  const [time, id] = decodeCursor(cursor, z.tuple([z.coerce.date(), z.uuid()])) ?? [];
  const rows = await prisma.version.findMany({
    where: {
      workspace,
      ...HELD,
      ...(time ? { OR: [{ createdAt: { gt: time } }, { createdAt: time, id: { gt: id } }] } : {}),
    },
    select: { ...LISTED, createdAt: true, capability: true },
    orderBy: [{ createdAt: 'asc' }, { id: 'asc' }],
    take: limit + 1,
  });
  return cutPage(
    rows,
    limit,
    (row) => [row.createdAt, row.id],
    (row) => toItem(row.capability, row),
  );
}

/**
 * Resolves the version to review. If the reference names none, exactly one must be held, so that a reviewer never
 * approves one that arrived unseen.
 */
async function resolveHeld(transaction: Transaction, caller: Identity, reference: string): Promise<Resolved> {
  if (parseReference(reference).version !== undefined) return resolveVersion(transaction, caller, reference);
  const capability = await resolveCapability(transaction, caller, reference);
  const held = await transaction.version.findMany({ where: { capabilityId: capability.id, ...HELD }, take: 20 });
  const [version, ...others] = held;
  if (!version) throw new CapstanError('conflict', `No version of ${capability.ref} is held for review.`);
  if (others.length === 0) return { capability, version };
  const candidates = held.map((each) => `${capability.ref}@${each.version}`);
  throw new CapstanError('ambiguous_reference', `Several versions are held. Name one: ${candidates.join(', ')}.`, {
    details: { candidates },
  });
}

/** Records a reviewer's approval or rejection of a held version, and derives its admission again. */
export function reviewVersion(
  database: RegistryDatabase,
  caller: Identity,
  reference: string,
  { decision, reason }: ReviewDecision,
): Promise<CapabilityItem> {
  const { workspace } = caller;
  return writeCatalog(database, workspace, async (transaction, emit) => {
    const { capability, version } = await resolveHeld(transaction, caller, reference);
    const { ref } = capability;
    const { id, outcome, admission, digest } = version;
    const isOpen = outcome === 'review' || version.review !== null || (decision === 'reject' && admission === 'review');
    if (!isOpen || outcome === 'blocked') {
      const cause =
        admission === 'review'
          ? `is held only because of ${capability.kind === 'bundle' ? 'its members: review those' : 'what it contains: review that'}`
          : `is not held for review: it is ${admission}`;
      throw new CapstanError('conflict', `${ref}@${version.version} ${cause}.`);
    }

    const scan = version.scan as ScanSummary;
    const review: Review = {
      decision,
      reason,
      by: caller.subject,
      at: new Date().toISOString(),
      scanId: scan.id,
      accepted: decision === 'approve' ? acceptedByApproval(scan.fingerprints, version.policyReasons as Reason[]) : [],
    };
    await transaction.version.update({ where: { id }, data: { review }, select: { id: true } });
    const actor = actorOf(caller);
    emit(events.versionReviewed, {
      workspace,
      actor,
      subject: ref,
      data: { versionId: id, ref, version: version.version, digest, decision, reason },
    });
    await settleAdmissions(transaction, emit, [id], { actor });
    return toItem(capability, await transaction.version.findUniqueOrThrow({ where: { id }, select: LISTED }));
  });
}
