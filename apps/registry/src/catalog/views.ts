import { CapabilityDetail, type CapabilityItem, type Identity } from '@capstan/api';
import { hasRole } from '@capstan/runtime';
import type { Capability, Version } from '../generated/client.js';

/** The roles that may see what is not admitted. */
export const STAFF = ['publisher', 'reviewer', 'auditor'] as const;

export const isStaff = (caller: Identity): boolean => hasRole(caller, STAFF);

export type ListedVersion = Pick<Version, 'version' | 'digest' | 'description' | 'admission' | 'reasons'>;

export function toItem(
  { ref, kind, namespace, name, status, source }: Capability,
  listed: ListedVersion,
): CapabilityItem {
  const { version, digest, description, admission, reasons } = listed;
  return {
    ref,
    kind,
    namespace,
    name,
    version,
    digest,
    description,
    status,
    admission,
    source,
    reasons,
  } as CapabilityItem;
}

export function toDetail(capability: Capability, version: Version): CapabilityDetail {
  const { id, createdAt, metadata, files, provenance, scan, decisionId } = version;
  return CapabilityDetail.parse({
    ...toItem(capability, version),
    versionId: id,
    createdAt: createdAt.toISOString(),
    metadata,
    files,
    provenance,
    scan: scan ?? undefined,
    decisionId: decisionId ?? undefined,
  });
}
