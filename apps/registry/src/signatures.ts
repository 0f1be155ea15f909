// Keeps the signed git objects that versions came with, and tells the scanner where a version's signatures are.
import { contentDigest } from '@capstan/capability';
import { events } from '@capstan/events';
import type { registryProto } from '@capstan/grpc';
import type { Emit } from '@capstan/runtime';
import { isSignatureFile } from '@capstan/signatures/detect';
import { filesOf } from './catalog/views.js';
import type { Transaction } from './database.js';
import type { Plan } from './snapshot/plan.js';
import type { Snapshot } from './snapshot/snapshot.js';

const MAX_PER_COMMIT = 20;

/** Stores the signatures of the commits that versions came from. Call it once the snapshot's versions are written. */
export async function storeGitSignatures(
  transaction: Transaction,
  emit: Emit,
  { workspace, source, gitSignatures = [] }: Snapshot,
  { steps }: Plan,
): Promise<void> {
  if (gitSignatures.length === 0) return;
  const versions = await transaction.$queryRaw<
    { versionId: string; ref: string; version: string; digest: string; commit: string }[]
  >`
    SELECT v.id AS "versionId", c.ref, v.version, v.digest, v.provenance ->> 'commit' AS commit
    FROM versions v JOIN capabilities c ON c.id = v."capabilityId"
    WHERE c.workspace = ${workspace} AND c.source = ${source}
      AND v.provenance ->> 'commit' = ANY(${gitSignatures.map(({ commit }) => commit)}::text[])`;
  const commits = new Set(versions.map(({ commit }) => commit));
  const stored = await transaction.gitSignature.createManyAndReturn({
    data: gitSignatures
      .filter(({ commit }) => commits.has(commit))
      .map(({ commit, type, content }) => ({
        workspace,
        source,
        commit,
        type,
        digest: contentDigest(content),
        content: new Uint8Array(content),
      })),
    skipDuplicates: true,
    select: { commit: true },
  });
  const newlySigned = new Set(stored.map(({ commit }) => commit));
  const added = new Set(steps.flatMap((step) => step.added.map(({ id }) => id)));
  for (const { commit, ...data } of versions)
    if (newlySigned.has(commit) && !added.has(data.versionId))
      emit(events.signatureFound, { workspace, subject: data.ref, data });
}

/** Announces the stored versions that a new bundle with a signature file has as members. */
export async function announceSignedMembers(
  transaction: Transaction,
  emit: Emit,
  { workspace, source }: Snapshot,
  { steps }: Plan,
): Promise<void> {
  const added = steps.flatMap((step) => step.added);
  const bundleIds = added
    .filter(({ entry }) => entry.members.length > 0 && entry.files.some(({ path }) => isSignatureFile(path)))
    .map(({ id }) => id);
  if (bundleIds.length === 0) return;
  const members = await transaction.$queryRaw<{ versionId: string; ref: string; version: string; digest: string }[]>`
    SELECT DISTINCT v.id AS "versionId", c.ref, v.version, v.digest
    FROM bundle_members m JOIN versions v ON v.id = m."memberId" JOIN capabilities c ON c.id = v."capabilityId"
    WHERE m."bundleId" = ANY(${bundleIds}::uuid[]) AND c.workspace = ${workspace} AND c.source = ${source}`;
  const addedIds = new Set(added.map(({ id }) => id));
  for (const data of members)
    if (!addedIds.has(data.versionId)) emit(events.signatureFound, { workspace, subject: data.ref, data });
}

interface Row {
  versionId: string;
  namespace: string;
  source: string;
  kind: string;
  commit: string | null;
  files: unknown;
  bundles: { id: string; paths: string[] }[] | null;
}

export async function* findSignatures(
  prisma: Transaction,
  { workspace, versionIds }: registryProto.FindSignaturesRequest,
): AsyncGenerator<registryProto.FindSignaturesResponse> {
  // A bundle from another source does not count, or any publisher could change who signed a version.
  // A followed plugin that an earlier release stored has no `isAmended`, so it is taken to be amended.
  const rows = await prisma.$queryRaw<Row[]>`
    SELECT v.id AS "versionId", c.namespace, c.source, c.kind, v.files, (
      SELECT commit FROM git_signatures g
      WHERE g.workspace = v.workspace AND g.source = c.source AND g.commit = v.provenance ->> 'commit'
        AND NOT coalesce((v.provenance ->> 'isAmended')::boolean, c.kind = 'bundle' AND v.provenance ->> 'listedIn' IS NOT NULL)
      LIMIT 1
    ) AS commit, (
      SELECT json_agg(json_build_object(
        'id', b.id, 'paths', jsonb_path_query_array(b.files, '$[*].path ? (@ like_regex "[.]sig" flag "i")')) ORDER BY b."createdAt")
      FROM bundle_members m JOIN versions b ON b.id = m."bundleId" JOIN capabilities bc ON bc.id = b."capabilityId"
      WHERE m."memberId" = v.id AND bc.source = c.source
    ) AS bundles
    FROM versions v JOIN capabilities c ON c.id = v."capabilityId"
    WHERE v.id = ANY(${versionIds}::uuid[]) AND v.workspace = ${workspace}`;
  for (const { versionId, namespace, source, kind, commit, bundles, ...row } of rows) {
    const files = filesOf(row);
    const hasSignatureFile = files.some(({ path }) => isSignatureFile(path));
    const signedBundleIds = (bundles ?? []).filter(({ paths }) => paths.some(isSignatureFile)).map(({ id }) => id);
    if (!hasSignatureFile && commit === null && signedBundleIds.length === 0) continue;
    const objects =
      commit === null
        ? []
        : await prisma.gitSignature.findMany({
            where: { workspace, source, commit },
            orderBy: [{ type: 'asc' }, { digest: 'asc' }],
            take: MAX_PER_COMMIT,
          });
    // A server's own description is generated from a file of its plugin.
    const original = files.filter(({ path }) => kind !== 'mcp-server' || path !== 'server.json');
    yield {
      versionId,
      namespace,
      source,
      hasSignatureFile,
      gitSignatures: objects.map((object) => ({ ...object, content: Buffer.from(object.content) })),
      // The first says who brought the version, and the last who vouches for it now.
      signedBundleIds: signedBundleIds.filter((_, index) => index === 0 || index === signedBundleIds.length - 1),
      fileDigests: original.map(({ digest }) => digest),
    };
  }
}
