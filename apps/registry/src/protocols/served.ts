import type { CapabilityFile, Provenance, ScanSummary } from '@capstan/api';
import type { Kind, Status } from '@capstan/capability';
import { queryAsJson, type Transaction } from '../database.js';
import { Prisma } from '../generated/client.js';
import { allowedBy, type RegistryView } from '../registries/view.js';

/** A version as the ecosystem's protocols see it. */
export interface Served {
  id: string;
  /** `namespace/name` as the source declared it, which is what clients know it by. */
  servedName: string;
  declaredNamespace: string;
  name: string;
  ref: string;
  source: string;
  tags: string[];
  version: string;
  digest: string;
  description: string;
  metadata: Record<string, unknown>;
  files: CapabilityFile[];
  provenance: Provenance;
  scan: ScanSummary;
  /** A version that lost its admission is also reported as `deleted`. */
  status: Status;
  statusMessage: string | null;
  isLatest: boolean;
  publishedAt: Date;
  updatedAt: Date;
}

export interface ServedQuery {
  kinds: Kind[];
  servedName?: string | undefined;
  /** A version, an alias or `latest`. */
  version?: string | undefined;
  id?: string;
  /** Part of the name, or with `inDescription` also of the description. */
  search?: string | undefined;
  inDescription?: boolean;
  statuses?: string[] | undefined;
  updatedSince?: Date | undefined;
  /** Adds what was served once and no longer is, which is how a mirror learns of it. */
  includeWithdrawn?: boolean;
  after?: [servedName: string, id: string] | undefined;
  limit?: number;
}

const { sql, join } = Prisma;

function conditionsOf(
  view: RegistryView,
  { servedName, version, id, search, inDescription, statuses, updatedSince, includeWithdrawn, after }: ServedQuery,
): Prisma.Sql[] {
  const text = inDescription ? sql`c."servedName" || ' ' || v.description` : sql`c."servedName"`;
  const conditions = [
    includeWithdrawn ? sql`v."wasServed"` : sql`v.admission = 'admitted' AND v.status <> 'deleted'`,
    servedName !== undefined && sql`c."servedName" = ${servedName}`,
    version === 'latest' && sql`v.id = c."latestVersionId"`,
    version !== undefined &&
      version !== 'latest' &&
      sql`(v.version = ${version} OR v.id = (SELECT "versionId" FROM aliases WHERE "capabilityId" = c.id AND name = ${version}))`,
    id !== undefined && sql`v.id = ${id}::uuid`,
    search !== undefined && sql`strpos(lower(${text}), lower(${search})) > 0`,
    statuses !== undefined && sql`v.status = ANY(${statuses}::text[])`,
    // A change to the registries can bring in entries that have not changed themselves.
    updatedSince !== undefined && updatedSince > view.changedAt && sql`c."updatedAt" >= ${updatedSince}`,
    after !== undefined &&
      sql`c."servedName" >= ${after[0]} AND (c."servedName" > ${after[0]} OR v.id > ${after[1]}::uuid)`,
  ];
  return conditions.filter((condition) => condition !== false);
}

/** What a registry serves, by name. Where two of its sources serve one name, only the earlier one's is seen. */
export async function findServed(prisma: Transaction, view: RegistryView, query: ServedQuery): Promise<Served[]> {
  const { workspace, sources, visibility, changedAt } = view;
  const [onlyKind] = query.kinds;
  const rows = await queryAsJson<Served>(
    prisma,
    sql`
    SELECT v.id, c."servedName", c."declaredNamespace", c.name, c.ref, c.source, c.tags || c."ownTags" AS tags,
           v.version, v.digest, v.description, v.metadata, v.files, v.provenance, v.scan, v."statusMessage", v."createdAt" AS "publishedAt",
           CASE WHEN v.admission = 'admitted' THEN v.status ELSE 'deleted' END AS status,
           v.id IS NOT DISTINCT FROM c."latestVersionId" AS "isLatest", greatest(c."updatedAt", ${changedAt}::timestamptz) AS "updatedAt"
    FROM capabilities c JOIN versions v ON v."capabilityId" = c.id
    WHERE c.workspace = ${workspace} AND ${query.kinds.length === 1 ? sql`c.kind = ${onlyKind}` : sql`c.kind = ANY(${query.kinds}::text[])`}
      AND c.source = ANY(${sources}::text[]) AND ${allowedBy(visibility)} AND ${join(conditionsOf(view, query), ' AND ')}
      AND NOT EXISTS (
        SELECT FROM capabilities earlier
        WHERE earlier.workspace = c.workspace AND earlier.kind = c.kind AND earlier."servedName" = c."servedName" AND earlier."latestVersionId" IS NOT NULL
          AND ${allowedBy(visibility, 'earlier')} AND array_position(${sources}::text[], earlier.source) < array_position(${sources}::text[], c.source) OFFSET 0)
    ORDER BY c."servedName", v.id LIMIT ${query.limit ?? null}`,
  );
  return rows.map((row) => ({ ...row, publishedAt: new Date(row.publishedAt), updatedAt: new Date(row.updatedAt) }));
}

export const newestFirst = (a: Served, b: Served): number => b.publishedAt.getTime() - a.publishedAt.getTime();
