import type { registryProto } from '@capstan/grpc';
import { extrasOf, membersOf } from '@capstan/server-json';
import { queryAsJson, type Transaction } from '../database.js';
import { headRevision, registryAccess } from '../feed.js';
import { Prisma } from '../generated/client.js';

const PAGE = 200;
const PAGE_LENGTH = 3 << 20;
const HINTS = ['readOnlyHint', 'destructiveHint', 'idempotentHint', 'openWorldHint'];

type Row = Omit<registryProto.CapabilityFacts, 'versions'> & {
  versions: (Omit<registryProto.VersionFacts, 'scanJson' | 'toolsJson'> & {
    scan: object | null;
    meta: object | null;
  })[];
};

function hintsByTool(meta: object | null): object {
  const tools = meta ? extrasOf({ _meta: membersOf(meta) }).tools : [];
  return Object.fromEntries(
    tools.map(({ name, annotations }) => [
      name,
      Object.fromEntries(
        Object.entries(membersOf(annotations)).filter(
          ([hint, value]) => HINTS.includes(hint) && typeof value === 'boolean',
        ),
      ),
    ]),
  );
}

/** The change feed, with what decisions need to know of every version, admitted or not. */
export async function listFacts(prisma: Transaction, afterRevision: number): Promise<registryProto.ListFactsResponse> {
  const head = await headRevision(prisma);
  const rows = await queryAsJson<Row>(
    prisma,
    Prisma.sql`
    SELECT revision, workspace, ref, source, "derivedFrom", "servedName", "ownTags" AS tags, (
      SELECT coalesce(json_agg(json_build_object(
        'version', v.version, 'digest', v.digest, 'admission', v.admission, 'status', v.status,
        'recall', CASE WHEN v.admission = 'recalled' THEN v.reasons -> 0 ->> 'message' ELSE '' END,
        'isDefault', v.id = coalesce(c."latestVersionId", c."currentVersionId"),
        'aliases', ARRAY(SELECT name FROM aliases WHERE "versionId" = v.id),
        'scan', (v.scan - ARRAY['id', 'fingerprints', 'scannedAt', 'ruleSetVersion']) #- '{signing,signatures}',
        'meta', CASE WHEN c.kind = 'mcp-server' THEN v.metadata -> '_meta' END
      )), '[]') FROM versions v WHERE v."capabilityId" = c.id
    ) AS versions
    FROM capabilities c WHERE revision > ${afterRevision} ORDER BY revision LIMIT ${PAGE}`,
  );
  const capabilities = rows.map(({ versions, ...capability }) => ({
    ...capability,
    versions: versions.map(({ scan, meta, ...version }) => ({
      ...version,
      scanJson: JSON.stringify(scan),
      toolsJson: JSON.stringify(hintsByTool(meta)),
    })),
  }));
  let length = 0;
  const end = capabilities.findIndex((capability) => (length += JSON.stringify(capability).length) > PAGE_LENGTH);
  return {
    capabilities: end === -1 ? capabilities : capabilities.slice(0, end + 1),
    head,
    registries: await registryAccess(prisma),
  };
}
