import { byPrecedence } from '@capstan/capability';
import type { registryProto } from '@capstan/grpc';
import { inBatches } from '@capstan/runtime';
import { BULK_ROWS, type Transaction } from './database.js';

const PAGE = 500;
// Keeps a page within one gRPC message, whatever a description's length.
const LISTED_DESCRIPTION_LENGTH = 4096;

async function latestVersions(transaction: Transaction, capabilityIds: string[]): Promise<Map<string, string>> {
  const admitted = await transaction.version.findMany({
    where: { capabilityId: { in: capabilityIds }, admission: 'admitted' },
    select: { id: true, capabilityId: true, version: true, publishedAt: true },
  });
  // The best comes last, and so stays in the map.
  return new Map(
    admitted
      .sort(byPrecedence)
      .reverse()
      .map(({ capabilityId, id }) => [capabilityId, id]),
  );
}

/** Recomputes what these capabilities serve and moves them to the end of the change feed. Call it last in a transaction. */
export async function announceChanges(transaction: Transaction, capabilityIds: Iterable<string>): Promise<void> {
  const changes: { id: string; latest: string | undefined }[] = [];
  for (const batch of inBatches([...new Set(capabilityIds)], BULK_ROWS)) {
    const latest = await latestVersions(transaction, batch);
    changes.push(...batch.map((id) => ({ id, latest: latest.get(id) })));
  }
  if (changes.length === 0) return;

  const head = await transaction.feedHead.update({
    where: { id: 1 },
    data: { revision: { increment: changes.length } },
  });
  const first = Number(head.revision) - changes.length + 1;
  const rows = changes.map((change, offset) => ({ ...change, revision: first + offset }));
  for (const batch of inBatches(rows, BULK_ROWS)) {
    await transaction.$executeRaw`
      UPDATE capabilities
      SET revision = change.revision, "latestVersionId" = CASE WHEN status <> 'deleted' THEN change.latest END
      FROM jsonb_to_recordset(${JSON.stringify(batch)}::jsonb) AS change (id uuid, latest uuid, revision bigint)
      WHERE capabilities.id = change.id`;
  }
}

export async function headRevision(transaction: Transaction): Promise<number> {
  return Number((await transaction.feedHead.findUniqueOrThrow({ where: { id: 1 } })).revision);
}

type ChangeRow = Omit<registryProto.Listing, 'version'> & {
  revision: bigint;
  workspace: string;
  capabilityId: string;
  version: string | null;
};

export async function listChanges(
  transaction: Transaction,
  afterRevision: number,
): Promise<registryProto.ListChangesResponse> {
  // Read first, so that an empty page proves that the reader has everything up to it.
  const head = await headRevision(transaction);
  const rows = await transaction.$queryRaw<ChangeRow[]>`
    SELECT c.revision, c.workspace, c.id AS "capabilityId", c.ref, c.kind, c.name, c.source, v.version,
           left(v.description, ${LISTED_DESCRIPTION_LENGTH}::int) AS description
    FROM capabilities c LEFT JOIN versions v ON v.id = c."latestVersionId"
    WHERE c.revision > ${afterRevision} ORDER BY c.revision LIMIT ${PAGE}`;
  const changes = rows.map(({ revision, workspace, capabilityId, version, ...listing }) => ({
    revision: Number(revision),
    workspace,
    capabilityId,
    listing: version === null ? undefined : { ...listing, version },
  }));
  return { changes, head };
}
