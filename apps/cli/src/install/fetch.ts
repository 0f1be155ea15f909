import { GATEWAY_SOURCE, type Decision, type GatewaySummary, type Pinned } from '@capstan/api';
import { withUnpacked, type PackedFile } from '@capstan/archive';
import { contentDigest, versionDigest } from '@capstan/capability';
import { collect, type CapstanClient } from '@capstan/client';
import { CapstanError } from '@capstan/errors';
import { isSafePath } from '@capstan/file-tree';
import { pinnedRef, type InstallLocation } from '@capstan/install-state';
import { pinsOf, type Fetched, type LockEntry } from '@capstan/installer';
import pLimit from 'p-limit';
import { canMean } from './resolve.js';
import { isBackendOf, missingGateway } from './whole-gateways.js';

export interface Planned {
  entry: LockEntry;
  harnesses: string[];
}

const AT_ONCE = 8;

/**
 * Requests an `install` decision for each version and bundle member. Throws unless all are allowed; returns the
 * warnings.
 */
export async function askToInstall(
  client: CapstanClient,
  { scope }: InstallLocation,
  planned: Planned[],
): Promise<string[]> {
  const limit = pLimit(AT_ONCE);
  const answers = await Promise.all(
    planned.flatMap(({ entry, harnesses }) =>
      pinsOf([entry]).map((pin) =>
        limit(async (): Promise<[string, Decision]> => [
          pinnedRef(pin),
          await client.decide({
            action: 'install',
            resource: { type: 'Capability', id: pinnedRef(pin) },
            context: { harnesses, scope },
          }),
        ]),
      ),
    ),
  );
  const refusals = answers
    .filter(([, { outcome }]) => outcome !== 'allow')
    .map(
      ([ref, { reasons, approvalId }]) =>
        `${ref}: ${reasons.map(({ message }) => message).join(' ')}${approvalId === undefined ? '' : ` Try again once a reviewer has given approval ${approvalId}.`}`,
    );
  if (refusals.length > 0)
    throw new CapstanError(
      'forbidden',
      `Policy refuses the install, so nothing was changed. ${refusals.slice(0, 5).join(' ')}`,
      { details: { refusals } },
    );
  return answers.flatMap(([ref, { warnings }]) => warnings.map(({ message }) => `${ref}: ${message}`));
}

function unpack(archive: Uint8Array, bytes: number, entries: number): Promise<PackedFile[]> {
  return withUnpacked(archive, { bytes, entries, setting: 'the size that the catalog states' }, (tree) =>
    Promise.all(
      tree.entries
        .filter((entry) => entry.type === 'file')
        .map(async ({ path, executable }) => ({ path, executable, content: await tree.read(path) })),
    ),
  );
}

async function download(
  client: CapstanClient,
  pin: Pinned & Pick<LockEntry, 'members'>,
): Promise<Omit<Fetched, 'harnesses'> & { source: string }> {
  const label = pinnedRef(pin);
  const [detail, archive] = await Promise.all([client.capability(label), client.archive(label)]);
  const files = await unpack(
    archive,
    detail.files.reduce((sum, { size }) => sum + size, 0),
    detail.files.length + 1,
  );
  const digest = versionDigest(
    files.map(({ path, executable, content }) => ({ path, executable, digest: contentDigest(content) })),
  );
  const refuse = (cause: string): Error =>
    new CapstanError('invalid_content', `${label} was not installed, and nothing was changed: ${cause}.`);
  if (digest !== pin.digest || detail.ref !== pin.ref)
    throw refuse(`its content has the digest ${digest}, and ${pin.digest} is pinned`);
  if (!isSafePath(detail.name) || detail.name.includes('/') || !files.every(({ path }) => isSafePath(path)))
    throw refuse('one of its paths would lead out of its folder');
  const listed = (members: Pinned[] = []): string => members.map(pinnedRef).sort().join();
  if (listed(detail.members) !== listed(pin.members))
    throw refuse('the lock file lists other members than it has. Run "capstan update"');
  return { ...detail, files };
}

function gatewayOf({ ref, source }: { ref: string; source: string }, gateways: GatewaySummary[]): Fetched['gateway'] {
  if (source !== GATEWAY_SOURCE) return gateways.find(({ serves }) => serves.some((served) => canMean(served, ref)));
  const own = gateways.find(({ name }) => isBackendOf(name, ref));
  if (!own) throw missingGateway(ref, gateways);
  return own;
}

/**
 * Downloads and verifies the planned versions. Attaches to each MCP server the gateway that serves it, if there is one.
 */
export async function fetchAll(
  client: CapstanClient,
  planned: Planned[],
  onProgress: (message: string) => void,
): Promise<Fetched[]> {
  const [limit, pins] = [pLimit(AT_ONCE), pinsOf(planned.map(({ entry }) => entry))];
  const gateways = pins.some(({ ref }) => ref.startsWith('mcp-server:')) ? await collect(client.gateways()) : [];
  let done = 0;
  const one = (pin: Pinned, harnesses: string[], bundle?: Fetched): Promise<Fetched> =>
    limit(async () => {
      const item = await download(client, pin);
      onProgress(`Fetched ${++done} of ${pins.length}`);
      return {
        ...item,
        harnesses,
        bundle,
        gateway: item.kind === 'mcp-server' ? gatewayOf(item, gateways) : undefined,
      };
    });
  const wholes = planned.flatMap(({ entry, harnesses }) =>
    [entry, ...(entry.requires ?? [])].map((each) => ({ entry: each, harnesses })),
  );
  const groups = wholes.map(async ({ entry, harnesses }) => {
    const own = await one(entry, harnesses);
    return [own, ...(await Promise.all((entry.members ?? []).map((member) => one(member, harnesses, own))))];
  });
  return (await Promise.all(groups)).flat();
}
