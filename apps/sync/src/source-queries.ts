import { Source, SyncRun, type Page, type PageQuery } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { cutPage, decodeCursor } from '@capstan/runtime';
import { z } from 'zod';
import type { PrismaClient, Run, Source as SourceRow } from './generated/client.js';

const withoutNulls = (row: object): object =>
  Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null));

export function toRun(source: SourceRow, run: Run): SyncRun {
  return SyncRun.parse({
    ...withoutNulls(run),
    source: source.name,
    createdAt: run.createdAt.toISOString(),
    finishedAt: run.finishedAt?.toISOString(),
  });
}

/** Sources and their runs, as the API shows them. */
export class SourceQueries {
  constructor(
    private readonly prisma: PrismaClient,
    private readonly defaultInterval: number,
  ) {}

  async find(workspace: string, name: string): Promise<SourceRow> {
    const source = await this.prisma.source.findUnique({ where: { workspace_name: { workspace, name } } });
    if (!source) throw new CapstanError('not_found', `There is no source named "${name}".`);
    return source;
  }

  view(source: SourceRow, lastRun: Run | undefined): Source {
    return Source.parse({
      ...withoutNulls(source),
      hasCredentials: source.credentials !== null,
      intervalSeconds: source.intervalSeconds ?? this.defaultInterval,
      createdAt: source.createdAt.toISOString(),
      nextRunAt: source.nextRunAt.toISOString(),
      lastRun: lastRun && toRun(source, lastRun),
    });
  }

  async show(workspace: string, name: string): Promise<Source> {
    const source = await this.find(workspace, name);
    return this.view(source, (await this.lastRuns([source])).get(source.id));
  }

  async list(workspace: string, { limit, cursor }: PageQuery): Promise<Page<Source>> {
    const rows = await this.prisma.source.findMany({
      where: { workspace, name: { gt: decodeCursor(cursor, z.string()) } },
      orderBy: { name: 'asc' },
      take: limit + 1,
    });
    const lastRuns = await this.lastRuns(rows);
    return cutPage(
      rows,
      limit,
      ({ name }) => name,
      (source) => this.view(source, lastRuns.get(source.id)),
    );
  }

  async runs(workspace: string, name: string, { limit, cursor }: PageQuery): Promise<Page<SyncRun>> {
    const source = await this.find(workspace, name);
    const rows = await this.prisma.run.findMany({
      where: { sourceId: source.id, sequence: { lt: decodeCursor(cursor, z.int()) } },
      orderBy: { sequence: 'desc' },
      take: limit + 1,
    });
    return cutPage(
      rows,
      limit,
      ({ sequence }) => Number(sequence),
      (run) => toRun(source, run),
    );
  }

  async run(workspace: string, name: string, id: string): Promise<SyncRun> {
    const source = await this.find(workspace, name);
    const run = await this.prisma.run.findFirst({ where: { sourceId: source.id, id } });
    if (!run) throw new CapstanError('not_found', `The source "${name}" has no run ${id}.`);
    return toRun(source, run);
  }

  private async lastRuns(sources: SourceRow[]): Promise<Map<string, Run>> {
    const runs = await this.prisma.$queryRaw<Run[]>`
      SELECT DISTINCT ON ("sourceId") * FROM runs WHERE "sourceId" = ANY(${sources.map(({ id }) => id)}::uuid[]) AND "servedBy" IS NULL
      ORDER BY "sourceId", sequence DESC`;
    return new Map(runs.map((run) => [run.sourceId, run]));
  }
}
