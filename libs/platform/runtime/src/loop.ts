import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from './log.js';
import { outsideTrace } from './tracing.js';

const FIRST_RETRY_MS = 250;

/**
 * Background work that runs at start, then on an interval, and at once when nudged. Passes never overlap, and a nudge
 * during a pass brings another. Events only nudge, so a lost event delays the work but never loses it.
 */
export class Loop {
  private readonly stopping = new AbortController();
  private nudged = false;
  private wake: (() => void) | undefined;
  private running: Promise<void> | undefined;

  constructor(
    readonly name: string,
    private readonly intervalMs: number,
    private readonly pass: (signal: AbortSignal) => Promise<void>,
    /** The least rest between passes. Under a stream of nudges it turns many small passes into few large ones. */
    private readonly minRestMs = 0,
  ) {}

  nudge(): void {
    this.nudged = true;
    this.wake?.();
  }

  start(log: Logger): void {
    this.running = outsideTrace(() => this.run(log));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.nudge();
    await this.running;
  }

  private async run(log: Logger): Promise<void> {
    const { signal } = this.stopping;
    const isStopped = (): boolean => signal.aborted;
    let failures = 0;
    while (!isStopped()) {
      this.nudged = false;
      try {
        await this.pass(signal);
        if (failures > 0) log.info({ loop: this.name }, 'Background work recovered');
        failures = 0;
      } catch (error) {
        // An outage is logged when it starts and ever more rarely after that.
        if (!isStopped() && Number.isInteger(Math.log2(++failures))) {
          log.warn({ err: error, loop: this.name, failures }, 'Background work failed and will be retried');
        }
      }
      if (this.minRestMs > 0 && !isStopped()) await sleep(this.minRestMs);
      await this.rest(failures > 0 ? Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), this.intervalMs) : this.intervalMs);
    }
  }

  private rest(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.nudged ? 0 : ms);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
