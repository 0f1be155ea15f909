import type { registryProto } from '@capstan/grpc';
import type { Peer } from '@capstan/runtime';
import { unfinishedReport, type Report } from '@capstan/scan-report';
import type { RuleSet, ScannedFile } from '@capstan/scan-rules';
import type { ScannerDatabase } from './database.js';
import type { ScanPool } from './scan-pool.js';

const READ_TIMEOUT_MS = 600_000;

export interface Content {
  versionId: string;
  ref: string;
  digest: string;
}

export const contentKeyOf = ({ ref, digest }: Content): string => `${ref.slice(0, ref.indexOf(':'))} ${digest}`;

/** Gives the report on some content, and scans identical content once. */
export class Analyses {
  private readonly running = new Map<string, Promise<Map<string, Report>>>();

  constructor(
    private readonly database: ScannerDatabase,
    private readonly registry: Peer<typeof registryProto.RegistryServiceService>,
    private readonly pool: ScanPool,
    private readonly rescanMs: number,
  ) {}

  /**
   * Returns the reports by content key. A version that the registry lacks gets none: its event can outlive it when a
   * backup is restored.
   */
  async of(workspace: string, contents: Content[], rules: RuleSet, signal: AbortSignal): Promise<Map<string, Report>> {
    const idOf = (content: Content): string => `${workspace} ${rules.version} ${contentKeyOf(content)}`;
    const distinct = [...new Map(contents.map((content) => [idOf(content), content])).values()];
    const others = distinct.flatMap((content) => this.running.get(idOf(content)) ?? []);
    const own = distinct.filter((content) => !this.running.has(idOf(content)));
    const work = this.findOrScan(workspace, own, rules, signal);
    for (const content of own) this.running.set(idOf(content), work);
    try {
      return new Map((await Promise.all([work, ...new Set(others)])).flatMap((reports) => [...reports]));
    } finally {
      for (const content of own) this.running.delete(idOf(content));
    }
  }

  private async findOrScan(
    workspace: string,
    contents: Content[],
    rules: RuleSet,
    signal: AbortSignal,
  ): Promise<Map<string, Report>> {
    const { pool } = this.database;
    // Reports are reused for half the rescan interval, so that a scheduled rescan never reuses the previous one's.
    const { rows } = await pool.query<{ content: string; report: Report }>(
      'SELECT content, report FROM analyses WHERE workspace = $1 AND content = ANY($2) AND "ruleSetVersion" = $3 AND "analysedAt" > $4',
      [workspace, contents.map(contentKeyOf), rules.version, new Date(Date.now() - this.rescanMs / 2)],
    );
    const reports = new Map(rows.map(({ content, report }) => [content, report]));
    const fresh: { content: string; report: Report }[] = [];
    for await (const { content, files, error } of this.read(
      workspace,
      contents.filter((each) => !reports.has(contentKeyOf(each))),
    )) {
      const report =
        error === undefined ? await this.pool.scan(files, rules, signal) : unfinishedReport(error, rules.version);
      reports.set(contentKeyOf(content), report);
      // An unfinished report is not cached, since the scan may finish next time.
      if (report.complete) fresh.push({ content: contentKeyOf(content), report });
    }
    if (fresh.length > 0) {
      await pool.query(
        `INSERT INTO analyses (workspace, content, "ruleSetVersion", report, "analysedAt")
         SELECT $1, content, $2, report, $3 FROM jsonb_to_recordset($4) AS given (content text, report jsonb) ORDER BY content
         ON CONFLICT (workspace, content) DO UPDATE SET "ruleSetVersion" = excluded."ruleSetVersion", report = excluded.report, "analysedAt" = excluded."analysedAt"`,
        [workspace, rules.version, new Date(), JSON.stringify(fresh)],
      );
    }
    return reports;
  }

  async *read(
    workspace: string,
    contents: Content[],
  ): AsyncGenerator<{ content: Content; files: ScannedFile[]; error: string | undefined }> {
    if (contents.length === 0) return;
    let chunksByPath = new Map<string, Buffer[]>();
    const request = { workspace, versionIds: contents.map(({ versionId }) => versionId) };
    for await (const { versionId, pieces, last, error } of this.registry.readFiles(request, {
      timeoutMs: READ_TIMEOUT_MS,
    })) {
      for (const { path, chunk } of pieces) chunksByPath.set(path, [...(chunksByPath.get(path) ?? []), chunk]);
      const content = contents.find((each) => each.versionId === versionId);
      if (!last || !content) continue;
      yield {
        content,
        error,
        files: [...chunksByPath].map(([path, chunks]) => ({ path, content: Buffer.concat(chunks) })),
      };
      chunksByPath = new Map();
    }
  }
}
