import type { Identity, Learned } from '@capstan/api';
import { events } from '@capstan/events';
import { actorOf, lockUntilCommit, Refresher, type Database } from '@capstan/runtime';
import { storable } from '@capstan/text';
import { documentId, type CatalogReplica } from './catalog-replica.js';
import { fromBytes, toBytes, type Embedder } from './embedding/embedder.js';
import type { PrismaClient } from './generated/client.js';
import type { Document } from './ranking/hybrid-index.js';

const PAGE = 2000;

/** Stores feedback: the vectors of queries that a result answered. Every replica applies the same rows to its index. */
export class FeedbackStore {
  private sequence = 0n;
  private count = 0;
  private isStale = false;
  readonly refresher = new Refresher(() => this.load());

  constructor(
    private readonly database: Database<PrismaClient>,
    private readonly catalog: CatalogReplica,
    private readonly embedder: Embedder,
    private readonly capForPrincipal: number,
  ) {}

  async add(workspace: string, principal: string, query: string, { kind, ref, name }: Document): Promise<Learned> {
    const unusable = await this.embedder.unusable;
    if (unusable !== undefined) return { learned: false, reason: unusable };
    const [embedded = new Float32Array()] = await this.embedder.embed([query], { isQuery: true });
    const vector = toBytes(embedded);
    const where = {
      workspace,
      model: this.embedder.model,
      ref,
      tool: kind === 'tool' ? name : '',
      principal: storable(principal),
    };
    const reason = await this.database.transaction(async (transaction) => {
      // One writer at a time, so that rows commit in the order in which replicas read them.
      await lockUntilCommit(transaction, 'search lessons');
      const own = await transaction.lesson.findMany({ where, select: { vector: true } });
      if (own.length >= this.capForPrincipal)
        return `You have taught it ${this.capForPrincipal} queries already (search.lessonsPerPrincipal).`;
      if (own.some((lesson) => Buffer.compare(lesson.vector, vector) === 0))
        return 'You have taught it this query already.';
      await transaction.lesson.create({ data: { ...where, vector }, select: { sequence: true } });
      return undefined;
    });
    await this.refresher.refresh();
    return { learned: reason === undefined, reason };
  }

  async forget(caller: Identity, principal: string | undefined): Promise<number> {
    const { workspace } = caller;
    const forgotten = await this.database.transaction(async (transaction, emit) => {
      const { count } = await transaction.lesson.deleteMany({ where: { workspace, principal } });
      emit(events.lessonsForgotten, { workspace, actor: actorOf(caller), data: { principalId: principal, count } });
      return count;
    });
    await this.recount();
    return forgotten;
  }

  /** Loads new feedback, or reloads all of it if rows that were applied have since been deleted. */
  async recount(): Promise<void> {
    const [sequence, count] = [this.sequence, this.count];
    if (
      (await this.database.prisma.lesson.count({
        where: { model: this.embedder.model, sequence: { lte: sequence } },
      })) !== count
    )
      this.isStale = true;
    await this.refresher.refresh();
  }

  private async load(): Promise<void> {
    if (this.isStale) {
      [this.sequence, this.count, this.isStale] = [0n, 0, false];
      this.catalog.forgetFeedback();
    }
    for (let read = PAGE; read === PAGE;) {
      const rows = await this.database.prisma.lesson.findMany({
        where: { model: this.embedder.model, sequence: { gt: this.sequence } },
        orderBy: { sequence: 'asc' },
        take: PAGE,
      });
      for (const { workspace, ref, tool, vector } of rows)
        this.catalog.indexOf(workspace, tool !== '').learn(documentId(ref, tool), fromBytes(vector));
      [this.sequence, this.count, read] = [
        rows.at(-1)?.sequence ?? this.sequence,
        this.count + rows.length,
        rows.length,
      ];
    }
  }
}
