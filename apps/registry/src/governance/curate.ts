import type { CapabilityItem, Identity } from '@capstan/api';
import { parseReference, tagsOf, type Status } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf } from '@capstan/runtime';
import { findVersion, resolveCapability, resolveVersion } from '../catalog/resolve.js';
import { LISTED, toItem } from '../catalog/views.js';
import { writeCatalog, type RegistryDatabase, type Transaction } from '../database.js';
import { announceChanges } from '../feed.js';

async function checkUnpinned(transaction: Transaction, ref: string, versionIds: string[]): Promise<void> {
  const holders = await transaction.version.findMany({
    where: { status: { not: 'deleted' }, members: { some: { memberId: { in: versionIds } } } },
    select: { version: true, capability: { select: { ref: true } } },
    take: 20,
  });
  const bundles = holders.map(({ capability, version }) => `${capability.ref}@${version}`);
  if (bundles.length > 0)
    throw new CapstanError('conflict', `${ref} is a member of ${bundles.join(', ')}. Delete those first.`, {
      details: { bundles },
    });
}

/** Refuses to restore a bundle with a deleted member, since the bundle would serve that member's files again. */
async function checkMembersAlive(transaction: Transaction, ref: string, versionIds: string[]): Promise<void> {
  const member = await transaction.version.findFirst({
    where: { ownStatus: 'deleted', bundles: { some: { bundleId: { in: versionIds } } } },
    select: { version: true, capability: { select: { ref: true } } },
  });
  if (member)
    throw new CapstanError(
      'conflict',
      `${ref} holds ${member.capability.ref}@${member.version}, which is deleted. Restore that first.`,
    );
}

/** Sets the status of one version, or of all where the reference names none. It outlasts syncs, but cannot undo a source's removal. */
export function setStatus(
  database: RegistryDatabase,
  caller: Identity,
  reference: string,
  status: Status,
  message?: string,
): Promise<CapabilityItem[]> {
  const { workspace } = caller;
  return writeCatalog(database, workspace, async (transaction, emit) => {
    const capability = await resolveCapability(transaction, caller, reference);
    const { ref } = capability;
    const wanted = parseReference(reference).version;
    // Deprecating everything must not bring back what was deleted.
    const where =
      wanted === undefined
        ? {
            capabilityId: capability.id,
            ...(status === 'deprecated' || (status === 'active' && !capability.isDeleted)
              ? { status: { not: 'deleted' } }
              : {}),
          }
        : { id: (await findVersion(transaction, caller, capability, wanted)).id };
    const versions = await transaction.version.findMany({
      where: { ...where, ...(status === 'deleted' ? {} : { sourceStatus: { not: 'deleted' } }) },
      select: LISTED,
      orderBy: { createdAt: 'desc' },
    });
    if (versions.length === 0)
      throw new CapstanError('conflict', `${reference} is deleted, and only its source can bring it back.`);
    const ids = versions.map(({ id }) => id);
    await (status === 'deleted' ? checkUnpinned : checkMembersAlive)(transaction, ref, ids);

    const change = { status, statusMessage: message ?? null };
    await transaction.version.updateMany({ where: { id: { in: ids } }, data: { ...change, ownStatus: status } });
    for (const { id, version, digest } of versions.filter(
      (each) => each.status !== status || each.statusMessage !== change.statusMessage,
    )) {
      emit(events.versionStatusChanged, {
        workspace,
        actor: actorOf(caller),
        subject: ref,
        data: { versionId: id, ref, version, digest, status, message },
      });
    }
    await announceChanges(transaction, [capability.id]);
    return versions.map((version) => toItem(capability, { ...version, ...change }));
  });
}

/** Replaces the tags that were set through the API. Tags from the source stay. */
export function setTags(
  database: RegistryDatabase,
  caller: Identity,
  reference: string,
  given: string[],
): Promise<CapabilityItem> {
  const { workspace } = caller;
  return writeCatalog(database, workspace, async (transaction, emit) => {
    const {
      capability: { id, ref },
      version,
    } = await resolveVersion(transaction, caller, reference);
    const tags = tagsOf(given);
    const capability = await transaction.capability.update({ where: { id }, data: { ownTags: tags } });
    emit(events.capabilityTagged, { workspace, actor: actorOf(caller), subject: ref, data: { ref, tags } });
    await announceChanges(transaction, [id]);
    return toItem(capability, version);
  });
}

export function setAlias(
  database: RegistryDatabase,
  caller: Identity,
  reference: string,
  name: string,
): Promise<CapabilityItem> {
  const { workspace } = caller;
  return writeCatalog(database, workspace, async (transaction, emit) => {
    const { capability, version } = await resolveVersion(transaction, caller, reference);
    const { id: capabilityId, ref } = capability;
    if (await transaction.version.count({ where: { capabilityId, version: name } }))
      throw new CapstanError('conflict', `${ref} has a version named ${name}.`);
    const versionId = version.id;
    await transaction.alias.upsert({
      where: { capabilityId_name: { capabilityId, name } },
      create: { workspace, capabilityId, name, versionId },
      update: { versionId },
    });
    emit(events.aliasChanged, {
      workspace,
      actor: actorOf(caller),
      subject: ref,
      data: { ref, alias: name, version: version.version },
    });
    await announceChanges(transaction, [capabilityId]);
    return toItem(capability, version);
  });
}

export function removeAlias(
  database: RegistryDatabase,
  caller: Identity,
  reference: string,
  name: string,
): Promise<CapabilityItem> {
  const { workspace } = caller;
  return writeCatalog(database, workspace, async (transaction, emit) => {
    const capability = await resolveCapability(transaction, caller, reference);
    const { id: capabilityId, ref } = capability;
    const alias = await transaction.alias.findUnique({
      where: { capabilityId_name: { capabilityId, name } },
      select: { version: { select: LISTED } },
    });
    if (!alias) throw new CapstanError('not_found', `${ref} has no alias ${name}.`);
    await transaction.alias.deleteMany({ where: { capabilityId, name } });
    emit(events.aliasChanged, { workspace, actor: actorOf(caller), subject: ref, data: { ref, alias: name } });
    await announceChanges(transaction, [capabilityId]);
    return toItem(capability, alias.version);
  });
}
