import { messageOf } from '@capstan/errors';
import { packagePath } from '@capstan/locations';
import { unfinishedReport, type Report } from '@capstan/scan-report';
import type { RuleSet, ScannedFile } from '@capstan/scan-rules';
import type { Settings } from '@capstan/settings';
import pLimit, { type LimitFunction } from 'p-limit';
import { Piscina } from 'piscina';
import type { ScanTask } from './scan-thread.js';

/** Scans on threads, so that a slow or crashing scan cannot touch the event loop that answers requests. */
export class ScanPool {
  private readonly threads: Piscina<ScanTask, Report>;
  private readonly whenFree: LimitFunction;

  constructor(private readonly settings: Pick<Settings['scanner'], 'threads' | 'timeoutSeconds'>) {
    this.threads = new Piscina({
      filename: packagePath('dist/threads/scan.js'),
      minThreads: 0,
      maxThreads: settings.threads,
      idleTimeout: 30_000,
      resourceLimits: { maxOldGenerationSizeMb: 2048 },
    });
    this.whenFree = pLimit(settings.threads);
  }

  /** A scan that crashes or times out gives an unfinished report. Only `stopping` makes this throw. */
  scan(files: ScannedFile[], rules: RuleSet, stopping: AbortSignal): Promise<Report> {
    // The clock starts when a thread is free, so that one slow scan cannot time out those behind it.
    return this.whenFree(async () => {
      stopping.throwIfAborted();
      // External scanners keep their own time, and clean up after themselves if they are left to.
      const timeoutSeconds = rules.external.reduce(
        (sum, scanner) => sum + scanner.timeoutSeconds,
        this.settings.timeoutSeconds,
      );
      const abort = new AbortController();
      const end = (): void => abort.abort();
      const timer = setTimeout(end, timeoutSeconds * 1000);
      stopping.addEventListener('abort', end);
      try {
        return await this.threads.run({ files, rules }, { signal: abort.signal });
      } catch (error) {
        stopping.throwIfAborted();
        return unfinishedReport(
          abort.signal.aborted ? `it took over ${timeoutSeconds} s (scanner.timeoutSeconds).` : messageOf(error),
          rules.version,
        );
      } finally {
        clearTimeout(timer);
        stopping.removeEventListener('abort', end);
      }
    });
  }

  close(): Promise<void> {
    return this.threads.destroy();
  }
}
