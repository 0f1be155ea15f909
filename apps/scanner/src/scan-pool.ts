import { CapstanError, messageOf } from '@capstan/errors';
import type { Reading } from '@capstan/judge';
import { packagePath } from '@capstan/locations';
import { unfinishedReport, type Report } from '@capstan/scan-report';
import type { RuleSet, ScannedFile } from '@capstan/scan-rules';
import type { Settings } from '@capstan/settings';
import pLimit, { type LimitFunction } from 'p-limit';
import { Piscina } from 'piscina';
import type { ScanTask } from './scan-thread.js';
import { SharedEmbedder } from './shared-embedder.js';
import { processorMsOf } from './thread-time.js';

const CHECK_MS = 250;

/** Scans on threads, so that a slow or crashing scan cannot touch the event loop that answers requests. */
export class ScanPool {
  private readonly threads: Piscina;
  private readonly whenFree: LimitFunction;
  private readonly embedder = new SharedEmbedder();

  constructor(
    private readonly settings: Pick<Settings['scanner'], 'threads' | 'timeoutSeconds'>,
    /** The wall-clock limit of a scan. `timeoutSeconds` limits its processor time. */
    private readonly wallClockSeconds = Math.max(10 * settings.timeoutSeconds, 120),
  ) {
    this.threads = new Piscina({
      filename: packagePath('dist/threads/scan.js'),
      minThreads: 0,
      maxThreads: settings.threads,
      idleTimeout: 30_000,
      resourceLimits: { maxOldGenerationSizeMb: 2048 },
    });
    this.whenFree = pLimit(settings.threads);
  }

  /**
   * Scans files on a thread. A scan that crashes or uses up its processor time gives an unfinished report. One that
   * hits the wall-clock limit on a busy machine says nothing about its content: it throws `unavailable`, and is
   * retried.
   */
  scan(files: ScannedFile[], rules: RuleSet, stopping: AbortSignal): Promise<Report> {
    return this.whenFree(async () => {
      stopping.throwIfAborted();
      const { timeoutSeconds } = this.settings;
      // External scanners have their own timeouts, and clean up only if they are not aborted, so allow for those.
      const externalSeconds = rules.external.reduce((sum, scanner) => sum + scanner.timeoutSeconds, 0);
      const givesUpAt = performance.now() + (this.wallClockSeconds + externalSeconds) * 1000;
      const [start, abort] = [new Float64Array(new SharedArrayBuffer(16)), new AbortController()];
      const end = (): void => abort.abort();
      const timer = setInterval(
        () => {
          const [usedBefore = 0, threadId = 0] = start;
          if (threadId !== 0 && processorMsOf(threadId) - usedBefore > timeoutSeconds * 1000) abort.abort('used up');
          else if (performance.now() > givesUpAt) abort.abort('starved');
        },
        Math.min(timeoutSeconds * 1000, CHECK_MS),
      );
      stopping.addEventListener('abort', end);
      const { port, close } = this.embedder.connect();
      try {
        const task: ScanTask = { files, rules, start, embedder: port };
        return (await this.threads.run(task, { signal: abort.signal, transferList: [port] })) as Report;
      } catch (error) {
        stopping.throwIfAborted();
        if (abort.signal.reason === 'starved')
          throw new CapstanError('unavailable', 'The machine is too busy to finish a scan. It will be tried again.');
        return unfinishedReport(
          abort.signal.aborted
            ? `it took over ${timeoutSeconds} s of processor time (scanner.timeoutSeconds).`
            : messageOf(error),
          rules.version,
        );
      } finally {
        close();
        clearInterval(timer);
        stopping.removeEventListener('abort', end);
      }
    });
  }

  /** Gathers on a thread what the judge is shown. Rejects if that crashes or passes the wall-clock limit. */
  read(files: ScannedFile[], maxCharacters: number): Promise<Reading> {
    return this.whenFree(() => {
      const signal = AbortSignal.timeout(Math.ceil(this.wallClockSeconds * 1000));
      return this.threads.run({ files, maxCharacters }, { name: 'read', signal }) as Promise<Reading>;
    });
  }

  async close(): Promise<void> {
    await this.threads.destroy();
    await this.embedder.close();
  }
}
