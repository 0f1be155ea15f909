import type { SearchStatus } from '@capstan/api';
import { messageOf } from '@capstan/errors';
import type { registryProto } from '@capstan/grpc';
import { AccessRules, Replica, type Peer } from '@capstan/runtime';
import type { EmbeddingCache } from './embedding/cache.js';
import { HybridIndex, type Document } from './ranking/hybrid-index.js';

const EMBEDDING_BATCH = 200;

interface Placed {
  index: HybridIndex;
  document: Document;
}

interface Waiting extends Placed {
  workspace: string;
  revision: number;
}

export const documentId = (ref: string, tool = ''): string => `${ref} ${tool}`;

/**
 * What the registry serves, indexed in memory. Changes apply at once and embeddings follow, so a removal never waits
 * behind a large sync.
 */
export class CatalogReplica {
  private readonly indexes = new Map<string, HybridIndex>();
  private readonly byCapability = new Map<string, Placed[]>();
  /** The documents that wait for an embedding, in the order of revisions. */
  private readonly waiting = new Map<Document, Waiting>();
  /** The documents that the embedder refused, with their workspaces. */
  private readonly refused = new Map<Document, string>();
  private isKeywordsOnly = false;
  readonly access = new AccessRules();
  private revision = 0;
  readonly replica: Replica;
  private embedderError: string | undefined;

  constructor(
    private readonly registry: Peer<typeof registryProto.RegistryServiceService>,
    private readonly embeddings: EmbeddingCache,
    maxStaleSeconds: number,
    stopping: AbortSignal,
  ) {
    this.replica = new Replica('The registry', maxStaleSeconds, () => this.followRegistry(stopping));
  }

  async checkCurrent(): Promise<void> {
    await this.replica.catchUp();
    this.replica.checkCurrent();
  }

  /** Tools have an index of their own, since their words are distributed differently. */
  indexOf(workspace: string, ofTools: boolean): HybridIndex {
    const key = `${workspace} ${String(ofTools)}`;
    const index = this.indexes.get(key) ?? new HybridIndex();
    this.indexes.set(key, index);
    return index;
  }

  /** Stops embedding, for a process in which the embedder cannot run. */
  useKeywordsOnly(reason: string): void {
    [this.isKeywordsOnly, this.embedderError] = [true, reason];
    this.waiting.clear();
  }

  /** How many documents of an index still wait for an embedding. */
  waitingIn(index: HybridIndex): number {
    if (this.waiting.size === 0) return 0;
    return index.unembedded - [...this.refused.keys()].filter((document) => index.get(document.id) === document).length;
  }

  forgetFeedback(): void {
    for (const index of this.indexes.values()) index.forget();
  }

  status(workspace: string): Omit<SearchStatus, 'model'> {
    const waiting = [...this.waiting.values()].filter((entry) => entry.workspace === workspace);
    return {
      revision: waiting[0] ? waiting[0].revision - 1 : this.revision,
      documents: this.indexOf(workspace, false).size + this.indexOf(workspace, true).size,
      waiting: waiting.length,
      embedderError: this.embedderError,
      isKeywordsOnly: this.isKeywordsOnly || undefined,
      refused: [...this.refused.values()].filter((each) => each === workspace).length || undefined,
    };
  }

  private async followRegistry(signal: AbortSignal): Promise<number> {
    while (!signal.aborted) {
      const askedAt = Date.now();
      const { changes, head, registries } = await this.registry.listChanges({
        afterRevision: this.revision,
        withTools: true,
      });
      if (head < this.revision) {
        // The registry was restored from a backup.
        for (const capabilityId of [...this.byCapability.keys()])
          this.apply({ revision: 0, workspace: '', capabilityId, listing: undefined });
        this.revision = 0;
        continue;
      }
      this.access.replace(registries);
      for (const change of changes) this.apply(change);
      if (changes.length === 0) this.revision = head;
      if (this.revision >= head) return askedAt;
    }
    return 0;
  }

  async embedWaiting(signal: AbortSignal): Promise<void> {
    while (this.waiting.size > 0 && !signal.aborted) {
      const batch: Waiting[] = [];
      for (const entry of this.waiting.values())
        if (entry.workspace === (batch[0] ?? entry).workspace && batch.push(entry) === EMBEDDING_BATCH) break;
      try {
        const vectors = await this.embeddings.vectorsOf(
          batch[0]?.workspace ?? '',
          batch.flatMap(({ document }) => document.texts),
          signal,
        );
        for (const { index, document, workspace } of batch) {
          const own = document.texts.flatMap((text) => vectors.get(text) ?? []);
          if (!this.waiting.delete(document)) continue;
          if (own.length === document.texts.length) index.embed(document, own);
          else this.refused.set(document, workspace);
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
    const placed: Placed[] = [];
    if (listing) {
      const [capabilities, tools] = [this.indexOf(workspace, false), this.indexOf(workspace, true)];
      placed.push({ index: capabilities, document: capabilities.put(documentId(listing.ref), listing) });
      for (const tool of listing.tools)
        placed.push({
          index: tools,
          document: tools.put(documentId(listing.ref, tool.name), {
            ...listing,
            ...tool,
            kind: 'tool',
            server: listing.name,
          }),
        });
    }
    for (const { index, document } of this.byCapability.get(capabilityId) ?? []) {
      this.waiting.delete(document);
      this.refused.delete(document);
      if (index.get(document.id) === document) index.remove(document.id);
    }
    for (const entry of placed)
      if (!entry.document.vector && !this.isKeywordsOnly)
        this.waiting.set(entry.document, { ...entry, workspace, revision });
    if (listing) this.byCapability.set(capabilityId, placed);
    else this.byCapability.delete(capabilityId);
  }
}
