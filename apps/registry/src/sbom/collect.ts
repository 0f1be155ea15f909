import type { InventoryEntry } from '@capstan/advisories';
import type { Identity, Pinned, SbomProject, SbomQuery } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { scannerProto } from '@capstan/grpc';
import { inBatches, timeSlices, type Peer, type Visibility } from '@capstan/runtime';
import { membersOf } from '@capstan/server-json';
import { PARTS } from '../admission/parts.js';
import { resolveVersion, type Resolved } from '../catalog/resolve.js';
import { SERVED } from '../catalog/views.js';
import type { Transaction } from '../database.js';
import type { Prisma } from '../generated/client.js';
import { capabilityComponent, pinnedComponent, refOf } from './components.js';
import { Sbom } from './document.js';

const BATCH = 100;

export type Scanner = Peer<typeof scannerProto.ScannerServiceService>;

const pinOf = ({ capability: { ref }, version: { version, digest } }: Resolved): Pinned => ({ ref, version, digest });

/** Builds one SBOM from the versions that one caller may see. */
export class SbomCollector {
  private readonly added = new Set<string>();

  constructor(
    private readonly prisma: Transaction,
    private readonly scanner: Scanner,
    private readonly caller: Identity,
    private readonly visibility: Visibility,
  ) {}

  async ofCapability(reference: string): Promise<Sbom> {
    const resolved = await resolveVersion(this.prisma, this.caller, reference);
    const sbom = new Sbom(capabilityComponent(resolved, { withFiles: true }));
    await this.add(sbom, [resolved]);
    return sbom;
  }

  /** A pin that is hidden from the caller reads the same as one that the catalog lacks. */
  async ofProject({ name, capabilities }: SbomProject): Promise<Sbom> {
    const sbom = new Sbom({ 'bom-ref': 'project', type: 'application', name });
    for (const batch of inBatches(
      capabilities.flatMap((entry) => [entry, ...(entry.members ?? [])]),
      BATCH,
    )) {
      const found = await this.find({ digest: { in: batch.map(({ digest }) => digest) } });
      const isSame = (a: Pinned, b: Pinned): boolean => refOf(a) === refOf(b) && a.digest === b.digest;
      await this.add(
        sbom,
        found.filter((each) => batch.some((pin) => isSame(pin, pinOf(each)))),
      );
      for (const pin of batch)
        if (!found.some((each) => isSame(pin, pinOf(each)))) sbom.markIncomplete(sbom.add(pinnedComponent(pin)));
    }
    sbom.link('project', capabilities.map(refOf));
    for (const entry of capabilities) if (entry.members) sbom.link(refOf(entry), entry.members.map(refOf));
    return sbom;
  }

  async ofWorkspace({ source, all }: SbomQuery): Promise<Sbom> {
    const { workspace } = this.caller;
    if (all && !this.visibility.isStaff)
      throw new CapstanError(
        'forbidden',
        'Listing what is not admitted needs the role publisher, reviewer, auditor or admin.',
      );
    const sbom = new Sbom({ 'bom-ref': 'workspace', type: 'platform', name: workspace });
    for (let after: string | undefined = ''; after !== undefined;) {
      const page: { ref: string; latestVersionId: string | null; currentVersionId: string }[] =
        await this.prisma.capability.findMany({
          where: { workspace, source, isDeleted: false, ref: { gt: after } },
          select: { ref: true, latestVersionId: true, currentVersionId: true },
          orderBy: { ref: 'asc' },
          take: BATCH,
        });
      const ids = page.flatMap(({ latestVersionId, currentVersionId }) =>
        [latestVersionId ?? [], all ? currentVersionId : []].flat(),
      );
      const found = await this.find({ id: { in: ids } });
      await this.add(sbom, found);
      sbom.link('workspace', found.map(pinOf).map(refOf));
      after = page.at(BATCH - 1)?.ref;
    }
    return sbom;
  }

  private async find(where: Prisma.VersionWhereInput): Promise<Resolved[]> {
    const { caller, visibility } = this;
    const rows = await this.prisma.version.findMany({
      where: { ...where, workspace: caller.workspace, ...(!visibility.isStaff && SERVED) },
      include: { capability: true },
      orderBy: [{ capability: { ref: 'asc' } }, { version: 'asc' }],
    });
    return rows
      .filter(({ capability }) => visibility.allows(capability))
      .map((version) => ({ capability: version.capability, version }));
  }

  private async inventoriesOf(versionIds: string[]): Promise<Map<string, InventoryEntry[]>> {
    const inventories = new Map<string, InventoryEntry[]>();
    const request = { workspace: this.caller.workspace, versionIds };
    for await (const { versionId, entriesJson } of this.scanner.readInventories(request, { timeoutMs: 120_000 }))
      inventories.set(
        versionId,
        (inventories.get(versionId) ?? []).concat(JSON.parse(entriesJson) as InventoryEntry[]),
      );
    return inventories;
  }

  /** Adds versions with their packages, and then the versions that they contain or stand for. */
  private async add(sbom: Sbom, given: Resolved[]): Promise<void> {
    const versions = given.filter(({ version }) => this.added.size < this.added.add(version.id).size);
    for (const batch of inBatches(versions, BATCH)) {
      const ids = batch.map(({ version }) => version.id);
      const inventories = await this.inventoriesOf(ids);
      const pairs = await this.prisma.$queryRaw<{ wholeId: string; partId: string }[]>`
        SELECT "wholeId", "partId" FROM ${PARTS} AS p WHERE "wholeId" = ANY(${ids}::uuid[])`;
      const parts = pairs.length > 0 ? await this.find({ id: { in: pairs.map(({ partId }) => partId) } }) : [];
      await timeSlices.map(this.caller, batch, (resolved) => {
        const { id, scan } = resolved.version;
        const ref = sbom.add(capabilityComponent(resolved));
        const own = new Set(pairs.filter(({ wholeId }) => wholeId === id).map(({ partId }) => partId));
        const visible = parts.filter(({ version }) => own.has(version.id));
        sbom.link(ref, visible.map(pinOf).map(refOf));
        sbom.addPackages(ref, inventories.get(id) ?? []);
        if (!inventories.has(id) || membersOf(scan).complete !== true || visible.length < own.size)
          sbom.markIncomplete(ref);
      });
      await this.add(sbom, parts);
    }
  }
}
