import type { CapabilityItem, CapabilityQuery, CatalogSummary, Identity, Page, PageQuery } from '@capstan/api';
import { ADMISSIONS } from '@capstan/capability';
import { cutPage, decodeCursor } from '@capstan/runtime';
import { z } from 'zod';
import type { Transaction } from '../database.js';
import { headRevision } from '../feed.js';
import type { Capability, Prisma } from '../generated/client.js';
import { visibleTo } from './resolve.js';
import { isStaff, LISTED, SERVED, toItem } from './views.js';

/** One row for what each capability serves. With `all`, one more where its source holds something that is not served. */
export async function listCapabilities(
  prisma: Transaction,
  caller: Identity,
  query: CapabilityQuery,
): Promise<Page<CapabilityItem>> {
  const { kind, source, limit } = query;
  const tag = query.tag?.toLowerCase();
  const all = query.all && isStaff(caller);
  const [afterRef, afterSlot] = decodeCursor(query.cursor, z.tuple([z.string(), z.int()])) ?? ['', 0];

  const filter: Prisma.CapabilityWhereInput = {
    kind,
    source,
    ref: { gte: afterRef },
    ...(all ? {} : { latestVersionId: { not: null } }),
    ...(tag === undefined ? {} : { OR: [{ tags: { has: tag } }, { ownTags: { has: tag } }] }),
  };
  // One more for the cursor's own capability, and one to learn whether a next page exists.
  const capabilities = await prisma.capability.findMany({
    where: { AND: [await visibleTo(prisma, caller), filter] },
    orderBy: { ref: 'asc' },
    take: limit + 2,
  });
  const slotsOf = ({ latestVersionId, currentVersionId }: Capability): (string | null)[] =>
    all && currentVersionId !== latestVersionId ? [latestVersionId, currentVersionId] : [latestVersionId];
  const ids = capabilities.flatMap(slotsOf).filter((id) => id !== null);
  const versions = new Map(
    (await prisma.version.findMany({ where: { id: { in: ids } }, select: LISTED })).map((row) => [row.id, row]),
  );

  const rows = capabilities.flatMap((capability) =>
    slotsOf(capability).flatMap((id, slot) => {
      const version = versions.get(id ?? '');
      const isSeen = capability.ref === afterRef && slot <= afterSlot;
      const isOutranked =
        slot === 1 &&
        version?.admission === 'admitted' &&
        version.status !== 'deleted' &&
        capability.latestVersionId !== null;
      return !version || isSeen || isOutranked ? [] : [{ capability, version, slot }];
    }),
  );
  return cutPage(
    rows,
    limit,
    ({ capability, slot }) => [capability.ref, slot],
    ({ capability, version }) => toItem(capability, version),
  );
}

/** Newest first. */
export async function listVersions(
  prisma: Transaction,
  caller: Identity,
  capability: Capability,
  query: PageQuery,
): Promise<Page<CapabilityItem>> {
  const after = decodeCursor(query.cursor, z.uuid());
  const rows = await prisma.version.findMany({
    where: { capabilityId: capability.id, ...(isStaff(caller) ? {} : SERVED) },
    select: LISTED,
    orderBy: [{ createdAt: 'desc' }, { id: 'asc' }],
    ...(after ? { cursor: { id: after }, skip: 1 } : {}),
    take: query.limit + 1,
  });
  return cutPage(
    rows,
    query.limit,
    ({ id }) => id,
    (version) => toItem(capability, version),
  );
}

export async function summarise(
  prisma: Transaction,
  workspace: string,
  source: string | undefined,
): Promise<CatalogSummary> {
  const rows = await prisma.$queryRaw<{ admission: string; count: number }[]>`
    SELECT v.admission, count(*)::int FROM capabilities c JOIN versions v ON v."capabilityId" = c.id
    WHERE c.workspace = ${workspace} AND v."isHeld" AND v.status <> 'deleted' AND (${source ?? null}::text IS NULL OR c.source = ${source ?? null})
    GROUP BY v.admission`;
  const counts = Object.fromEntries(
    ADMISSIONS.map((admission) => [admission, rows.find((row) => row.admission === admission)?.count ?? 0]),
  );
  // Read second, so that it covers every decision that was counted.
  return { counts: counts as CatalogSummary['counts'], revision: await headRevision(prisma) };
}
