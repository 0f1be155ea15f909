import type { CapabilityItem, CapabilityQuery, CatalogSummary, Identity, Page, PageQuery } from '@capstan/api';
import { ADMISSIONS } from '@capstan/capability';
import { cutPage, decodeCursor, type Visibility } from '@capstan/runtime';
import { z } from 'zod';
import { queryAsJson, type Transaction } from '../database.js';
import { headRevision } from '../feed.js';
import { Prisma, type Capability, type Version } from '../generated/client.js';
import { allowedBy, visibilityFor } from '../registries/view.js';
import { isStaff, LISTED, SERVED, toItem } from './views.js';

const { empty, join, raw, sql } = Prisma;
const COLUMNS = raw(
  Object.keys(LISTED)
    .map((column) => `"${column}"`)
    .join(),
);

/** Lists each capability's served version. With `all`, also the source's current version where that is not served. */
export async function listCapabilities(
  prisma: Transaction,
  caller: Identity,
  query: CapabilityQuery,
): Promise<Page<CapabilityItem>> {
  const { kind, source, limit } = query;
  const tag = query.tag?.toLowerCase();
  const visibility = await visibilityFor(prisma, caller);
  const all = query.all && visibility.isStaff;
  const [afterRef, afterSlot] = decodeCursor(query.cursor, z.tuple([z.string(), z.int()])) ?? ['', 0];

  const conditions = [
    sql`workspace = ${caller.workspace} AND ref >= ${afterRef}`,
    kind !== undefined && sql`kind = ${kind}`,
    source !== undefined && sql`source = ${source}`,
    allowedBy(visibility, 'capabilities'),
    tag !== undefined && sql`${tag} = ANY(tags || "ownTags")`,
    !all && sql`"latestVersionId" IS NOT NULL`,
  ].filter((condition) => condition !== false);
  // Slot 1 is the source's current version, unless it is the served one, or is admitted and merely not the latest.
  const unserved = sql`
    UNION ALL SELECT 1, ${COLUMNS} FROM versions WHERE id = c."currentVersionId" AND id IS DISTINCT FROM c."latestVersionId"
      AND (admission <> 'admitted' OR status = 'deleted' OR c."latestVersionId" IS NULL)`;
  // Two extra capabilities are read: the one that the cursor is in, and one to learn whether a next page exists.
  const rows = await queryAsJson<Capability & Pick<Version, keyof typeof LISTED> & { slot: number; installs: number }>(
    prisma,
    sql`
    SELECT c.ref, c.kind, c.namespace, c.name, c.source, c.tags, c."ownTags", v.*,
      (SELECT count(*) FROM installs WHERE "capabilityId" = c.id AND state = 'installed') AS installs
    FROM (SELECT * FROM capabilities WHERE ${join(conditions, ' AND ')} ORDER BY ref LIMIT ${limit + 2}) AS c,
      LATERAL (SELECT 0 AS slot, ${COLUMNS} FROM versions WHERE id = c."latestVersionId" ${all ? unserved : empty} OFFSET 0) AS v
    WHERE c.ref <> ${afterRef} OR v.slot > ${afterSlot} ORDER BY c.ref, v.slot`,
  );
  return cutPage(
    rows,
    limit,
    ({ ref, slot }) => [ref, slot],
    (row) => Object.assign(toItem(row, row), { installs: row.installs }),
  );
}

/** Lists a capability's versions, newest first. Only staff see those that are not served. */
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
  visibility: Visibility,
): Promise<CatalogSummary> {
  const rows = await prisma.$queryRaw<{ admission: string; count: number }[]>`
    SELECT v.admission, count(*)::int FROM capabilities c JOIN versions v ON v."capabilityId" = c.id
    WHERE c.workspace = ${workspace} AND v."isHeld" AND v.status <> 'deleted' AND (${source ?? null}::text IS NULL OR c.source = ${source ?? null})
      AND ${allowedBy(visibility)}
    GROUP BY v.admission`;
  const counts = Object.fromEntries(
    ADMISSIONS.map((admission) => [admission, rows.find((row) => row.admission === admission)?.count ?? 0]),
  );
  // The revision is read after the counts, so that it covers every decision that was counted.
  return { counts: counts as CatalogSummary['counts'], revision: await headRevision(prisma) };
}
