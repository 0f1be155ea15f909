import { CapabilityDetail, CapabilityFile, type CapabilityItem, type Identity } from '@capstan/api';
import { hasRole, STAFF } from '@capstan/runtime';
import { extrasOf } from '@capstan/server-json';
import type { Transaction } from '../database.js';
import type { Capability, Version } from '../generated/client.js';

export const isStaff = (caller: Identity): boolean => hasRole(caller, STAFF);

/** The condition for a version to be served to agents. */
export const SERVED = { admission: 'admitted', status: { not: 'deleted' } } as const;

export const LISTED = {
  id: true,
  version: true,
  digest: true,
  description: true,
  status: true,
  statusMessage: true,
  admission: true,
  reasons: true,
} as const;

export const filesOf = ({ files }: { files: unknown }): CapabilityFile[] => CapabilityFile.array().parse(files);

export function toItem(
  { ref, kind, namespace, name, source, tags, ownTags }: Capability,
  listed: Pick<Version, keyof typeof LISTED>,
): CapabilityItem {
  const { version, digest, description, status, statusMessage, admission, reasons } = listed;
  const allTags = [...new Set([...tags, ...ownTags])];
  return {
    ref,
    kind,
    namespace,
    name,
    version,
    digest,
    description,
    status,
    statusMessage: statusMessage ?? undefined,
    admission,
    source,
    tags: allTags,
    reasons,
  } as CapabilityItem;
}

export async function toDetail(
  prisma: Transaction,
  capability: Capability,
  version: Version,
): Promise<CapabilityDetail> {
  const { id, createdAt, metadata, files, provenance, scan, decisionId, review } = version;
  const aliases = await prisma.alias.findMany({ where: { versionId: id }, orderBy: { name: 'asc' } });
  const members =
    capability.kind === 'bundle'
      ? await prisma.version.findMany({
          where: { bundles: { some: { bundleId: id } } },
          select: { ...LISTED, capability: true },
        })
      : undefined;
  const { tools, permissions } = capability.kind === 'mcp-server' ? extrasOf(metadata as object) : {};
  return CapabilityDetail.parse({
    ...toItem(capability, version),
    installs: await prisma.install.count({ where: { capabilityId: capability.id, state: 'installed' } }),
    versionId: id,
    createdAt: createdAt.toISOString(),
    aliases: aliases.map(({ name }) => name),
    metadata,
    files,
    provenance,
    members: members?.map((member) => toItem(member.capability, member)).sort((a, b) => (a.ref < b.ref ? -1 : 1)),
    tools,
    permissions,
    scan: scan ?? undefined,
    decisionId: decisionId ?? undefined,
    review: review ?? undefined,
  });
}
