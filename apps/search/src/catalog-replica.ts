import { ClaimRule, type Identity, type SearchStatus } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import type { registryProto } from '@capstan/grpc';
import { hiddenSources, type Peer, type RegistryAccess } from '@capstan/runtime';
import type { EmbeddingCache } from './embedding-cache.js';
import { HybridIndex, type Document } from './ranking/hybrid-index.js';

const EMBEDDING_BATCH = 200;
// A replica that has not heard from the registry for this long could be offering what is no longer admitted.
const STALE_MS = 60_000;

interface Waiting {
  workspace: string;
  revision: number;
  document: Document;
}

/**
 * What the registry serves, indexed in memory. Changes apply at once and embeddings follow, so a removal never waits
 * behind a large sync.
 */
export class CatalogReplica {
  private indexes = new Map<string, HybridIndex>();
  /** By capability, in the order of revisions. */
  private waiting = new Map<string, Waiting>();
  private registries: (RegistryAccess & { workspace: string })[] = [];
  private revision = 0;
  private caughtUpAt = 0;
  private embedderError: string | undefined;

  constructor(
    private readonly registry: Peer<typeof registryProto.RegistryServiceService>,
    private readonly embeddings: EmbeddingCache,
  ) {}

  checkCurrent(): void {
    if (Date.now() - this.caughtUpAt > STALE_MS)
      throw new CapstanError('unavailable', 'Search has not caught up with the registry.');
  }

  indexOf(workspace: string): HybridIndex {
    const index = this.indexes.get(workspace) ?? new HybridIndex();
    this.indexes.set(workspace, index);
    return index;
  }

  sourcesHiddenFrom(caller: Identity): string[] {
    return hiddenSources(
      caller,
      this.registries.filter(({ workspace }) => workspace === caller.workspace),
    );
  }

  status(workspace: string): SearchStatus {
    const waiting = [...this.waiting.values()].filter((entry) => entry.workspace === workspace);
    const revision = waiting[0] ? waiting[0].revision - 1 : this.revision;
    return {
      revision,
      documents: this.indexOf(workspace).size,
      waiting: waiting.length,
      embedderError: this.embedderError,
    };
  }

  async followRegistry(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const { changes, head, registries } = await this.registry.listChanges({ afterRevision: this.revision });
      if (head < this.revision) {
        // The registry was restored from a backup.
        [this.indexes, this.waiting, this.revision, this.caughtUpAt] = [
          new Map<string, HybridIndex>(),
          new Map<string, Waiting>(),
          0,
          0,
        ];
        continue;
      }
      this.registries = registries.map(({ claimsJson, ...registry }) => ({
        ...registry,
        claims: ClaimRule.parse(JSON.parse(claimsJson)),
      }));
      for (const change of changes) this.apply(change);
      if (changes.length === 0) this.revision = head;
      if (this.revision < head) continue;
      this.caughtUpAt = Date.now();
      return;
    }
  }

  async embedWaiting(signal: AbortSignal): Promise<void> {
    while (this.waiting.size > 0 && !signal.aborted) {
      const batch: [string, Waiting][] = [];
      for (const entry of this.waiting) {
        if (entry[1].workspace === (batch[0] ?? entry)[1].workspace && batch.push(entry) === EMBEDDING_BATCH) break;
      }
      try {
        const texts = batch.map(([, { document }]) => document.text);
        const vectors = await this.embeddings.vectorsOf(batch[0]?.[1].workspace ?? '', texts, signal);
        for (const [id, entry] of batch) {
          entry.document.vector = vectors.get(entry.document.text);
          // A newer change may have taken its place meanwhile.
          if (entry.document.vector && this.waiting.get(id) === entry) this.waiting.delete(id);
        }
        this.embedderError = undefined;
      } catch (error) {
        this.embedderError = messageOf(error);
        throw error;
      }
    }
  }

  private apply({ revision, workspace, capabilityId, listing }: registryProto.Change): void {
    this.revision = revision;
    this.waiting.delete(capabilityId);
    if (!listing) {
      this.indexOf(workspace).remove(capabilityId);
      return;
    }
    const document = this.indexOf(workspace).put(capabilityId, listing);
    if (!document.vector) this.waiting.set(capabilityId, { workspace, revision, document });
  }
}
