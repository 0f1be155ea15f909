import type { CapabilityFile, Identity, VersionDiff } from '@capstan/api';
import { parseReference } from '@capstan/capability';
import { decodeText } from '@capstan/text';
import { createTwoFilesPatch, FILE_HEADERS_ONLY } from 'diff';
import type { BlobStore } from '../blobs.js';
import type { Transaction } from '../database.js';
import type { Version } from '../generated/client.js';
import { findVersion, resolveCapability } from './resolve.js';
import { filesOf } from './views.js';

const MAX_FILE_BYTES = 1024 * 1024;
const MAX_TOTAL_BYTES = 16 * 1024 * 1024;
// Comparing runs on the event loop, and its worst case is quadratic.
const FILE_TIMEOUT_MS = 100;
const TOTAL_TIMEOUT_MS = 5000;

type FileDiff = VersionDiff['files'][number];

function patchOf(
  path: string,
  before: Buffer | undefined,
  after: Buffer | undefined,
): Pick<FileDiff, 'patch' | 'omitted'> {
  const [from = '', to = ''] = [before, after].map((content) => (content ? decodeText(content).text : ''));
  if (from.includes('\0') || to.includes('\0')) return { omitted: 'binary' };
  const names = [before ? `a/${path}` : '/dev/null', after ? `b/${path}` : '/dev/null'] as const;
  const patch = createTwoFilesPatch(...names, from, to, undefined, undefined, {
    context: 3,
    timeout: FILE_TIMEOUT_MS,
    headerOptions: FILE_HEADERS_ONLY,
  });
  return patch === undefined ? { omitted: 'too-large' } : { patch };
}

async function diffFiles(
  blobs: BlobStore,
  workspace: string,
  from: CapabilityFile[],
  to: CapabilityFile[],
): Promise<FileDiff[]> {
  const [olds, news] = [new Map(from.map((file) => [file.path, file])), new Map(to.map((file) => [file.path, file]))];
  const deadline = Date.now() + TOTAL_TIMEOUT_MS;
  const diffs: FileDiff[] = [];
  let bytes = 0;
  for (const path of [...new Set([...olds.keys(), ...news.keys()])].sort()) {
    const [before, after] = [olds.get(path), news.get(path)];
    const executable = after && after.executable !== (before?.executable ?? false) ? after.executable : undefined;
    const diff: FileDiff = { path, change: !before ? 'added' : !after ? 'removed' : 'changed', executable };
    if (before?.digest === after?.digest) {
      if (executable !== undefined) diffs.push(diff);
      continue;
    }
    const size = Math.max(before?.size ?? 0, after?.size ?? 0);
    if (size > MAX_FILE_BYTES || (bytes += size) > MAX_TOTAL_BYTES || Date.now() > deadline)
      diffs.push({ ...diff, omitted: 'too-large' });
    else
      diffs.push({
        ...diff,
        ...patchOf(
          path,
          before && (await blobs.readOne(workspace, before)),
          after && (await blobs.readOne(workspace, after)),
        ),
      });
  }
  return diffs;
}

/** The last admitted version before this one, else simply the one before. */
async function predecessorOf(prisma: Transaction, { capabilityId, createdAt }: Version): Promise<Version | null> {
  const earlier = { where: { capabilityId, createdAt: { lt: createdAt } }, orderBy: { createdAt: 'desc' } } as const;
  return (
    (await prisma.version.findFirst({ ...earlier, where: { ...earlier.where, admission: 'admitted' } })) ??
    prisma.version.findFirst(earlier)
  );
}

/** Compares two versions' files: by default the last admitted one and the source's current one, as a reviewer needs. */
export async function diffVersions(
  prisma: Transaction,
  blobs: BlobStore,
  caller: Identity,
  reference: string,
  range: { from?: string; to?: string },
): Promise<VersionDiff> {
  const capability = await resolveCapability(prisma, caller, reference);
  const wanted = range.to ?? parseReference(reference).version;
  const to = await findVersion(
    prisma,
    caller,
    wanted === undefined ? { ...capability, latestVersionId: null } : capability,
    wanted,
  );
  const from =
    range.from === undefined
      ? await predecessorOf(prisma, to)
      : await findVersion(prisma, caller, capability, range.from);
  return {
    ref: capability.ref,
    from: from?.version,
    to: to.version,
    files: await diffFiles(blobs, caller.workspace, from ? filesOf(from) : [], filesOf(to)),
  };
}
