import { byPrecedence } from '@capstan/capability';
import type { registryProto } from '@capstan/grpc';
import { inBatches } from '@capstan/runtime';
import { extrasOf } from '@capstan/server-json';
import { truncate } from '@capstan/text';
import { PARTS } from './admission/parts.js';
import { BULK_ROWS, type Transaction } from './database.js';

const PAGE = 500;
const PAGE_LENGTH = 3 << 20;
// Keeps a page within one gRPC message, whatever a description's length.
const LISTED_DESCRIPTION_LENGTH = 4096;

interface Listed {
  id: string;
  isDeleted: boolean;
  latest: string | undefined;
}

async function servingStatesOf(transaction: Transaction, capabilityIds: string[]): Promise<Listed[]> {
  const living = await transaction.$queryRaw<
    { id: string; capabilityId: string; version: string; publishedAt: Date; admission: string }[]
  >`
    SELECT id, "capabilityId", version, "publishedAt", admission FROM versions WHERE "capabilityId" = ANY(${capabilityIds}::uuid[]) AND status <> 'deleted'`;
  const alive = new Set(living.map(({ capabilityId }) => capabilityId));
  // The version with the highest precedence comes last, and so stays in the map.
  const admitted = living
    .filter(({ admission }) => admission === 'admitted')
    .sort(byPrecedence)
    .reverse();
  const latest = new Map(admitted.map(({ capabilityId, id }) => [capabilityId, id]));
  return capabilityIds.map((id) => ({ id, isDeleted: !alive.has(id), latest: latest.get(id) }));
}

/** Takes the next revisions and returns the first. The feed stays locked until the commit, so call it last. */
export async function advanceFeed(transaction: Transaction, count: number): Promise<number> {
  const head = await transaction.feedHead.update({ where: { id: 1 }, data: { revision: { increment: count } } });
  return Number(head.revision) - count + 1;
}

/** Recomputes what these capabilities serve and moves them to the end of the change feed. Call it last in a transaction. */
export async function announceChanges(transaction: Transaction, capabilityIds: Iterable<string>): Promise<void> {
  const changes: Listed[] = [];
  for (const batch of inBatches([...new Set(capabilityIds)], BULK_ROWS))
    changes.push(...(await servingStatesOf(transaction, batch)));
  if (changes.length === 0) return;

  const first = await advanceFeed(transaction, changes.length);
  const rows = changes.map((change, offset) => ({ ...change, revision: first + offset }));
  for (const batch of inBatches(rows, BULK_ROWS)) {
    await transaction.$executeRaw`
      UPDATE capabilities
      SET revision = change.revision, "latestVersionId" = change.latest, "isDeleted" = change."isDeleted", "updatedAt" = clock_timestamp(),
          "derivedFrom" = ARRAY(
            SELECT DISTINCT other FROM versions v
            JOIN LATERAL (SELECT "partId" FROM ${PARTS} AS p WHERE "wholeId" = v.id AND relation <> 'nested' OFFSET 0) AS p ON true
            JOIN versions pv ON pv.id = p."partId" JOIN capabilities pc ON pc.id = pv."capabilityId", unnest(pc.source || pc."derivedFrom") AS other
            WHERE v."capabilityId" = capabilities.id AND (v.status <> 'deleted' OR change."isDeleted") AND other <> capabilities.source)
      FROM jsonb_to_recordset(${JSON.stringify(batch)}::jsonb) AS change (id uuid, latest uuid, "isDeleted" boolean, revision bigint)
      WHERE capabilities.id = change.id`;
  }
}

export async function headRevision(transaction: Transaction): Promise<number> {
  return Number((await transaction.feedHead.findUniqueOrThrow({ where: { id: 1 } })).revision);
}

type ChangeRow = Omit<registryProto.Listing, 'version' | 'tools'> & {
  meta: Record<string, unknown> | null;
  revision: bigint;
  workspace: string;
  capabilityId: string;
  version: string | null;
};

function toolsIn(meta: ChangeRow['meta']): registryProto.ListedTool[] {
  return (meta ? extrasOf({ _meta: meta }).tools : [])
    .filter(({ name }) => name !== '')
    .map(({ name, description }) => ({
      name,
      description: typeof description === 'string' ? truncate(description, LISTED_DESCRIPTION_LENGTH) : '',
    }));
}

/** A page of the change feed: what each capability that changed after a revision now serves. */
export async function listChanges(
  transaction: Transaction,
  { afterRevision, withTools = false }: registryProto.ListChangesRequest,
): Promise<registryProto.ListChangesResponse> {
  // Read first, so that an empty page proves that the reader has everything up to it.
  const head = await headRevision(transaction);
  const rows = await transaction.$queryRaw<ChangeRow[]>`
    SELECT c.revision, c.workspace, c.id AS "capabilityId", c.ref, c.kind, c.name, c.source, c."derivedFrom", c.tags || c."ownTags" AS tags, v.version,
           CASE WHEN ${withTools} AND c.kind = 'mcp-server' THEN v.metadata -> '_meta' END AS meta,
           left(v.description, ${LISTED_DESCRIPTION_LENGTH}::int) AS description
    FROM capabilities c LEFT JOIN versions v ON v.id = c."latestVersionId"
    WHERE c.revision > ${afterRevision} ORDER BY c.revision LIMIT ${PAGE}`;
  const changes: registryProto.Change[] = [];
  let length = 0;
  for (const { revision, workspace, capabilityId, version, meta, ...rest } of rows) {
    const listing = version === null ? undefined : { ...rest, version, tools: toolsIn(meta) };
    if ((length += JSON.stringify(listing ?? '').length) > PAGE_LENGTH && changes.length > 0) break;
    changes.push({ revision: Number(revision), workspace, capabilityId, listing });
  }
  return { changes, head, registries: await registryAccess(transaction) };
}

/** Every workspace's registry access rules, for the services that apply visibility from memory. */
export async function registryAccess(transaction: Transaction): Promise<registryProto.RegistryAccess[]> {
  const registries = await transaction.registry.findMany({
    select: { workspace: true, sources: true, claims: true },
    orderBy: [{ workspace: 'asc' }, { name: 'asc' }],
  });
  return registries.map(({ claims, ...registry }) => ({ ...registry, claimsJson: JSON.stringify(claims) }));
}
