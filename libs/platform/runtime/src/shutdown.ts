import { within } from './deadline.js';
import type { Logger } from './log.js';

/** Work stops before the servers that it calls, and those before the connections that they use. */
const PHASES = ['work', 'http', 'grpc', 'services', 'resources', 'connections'] as const;
type Phase = (typeof PHASES)[number];

/** Collects what a process has started, to stop it in order. A step that fails or hangs does not hold up the rest. */
export class Shutdown {
  private readonly steps: { phase: Phase; step: () => unknown }[] = [];
  private finished: Promise<void> | undefined;

  constructor(
    private readonly timeoutMs: number,
    private readonly log: Logger,
  ) {}

  get hasBegun(): boolean {
    return this.finished !== undefined;
  }

  add(phase: Phase, step: () => unknown): void {
    this.steps.push({ phase, step });
  }

  run(): Promise<void> {
    return (this.finished ??= this.runPhases());
  }

  private async runPhases(): Promise<void> {
    for (const phase of PHASES) {
      const stops = this.steps.filter((entry) => entry.phase === phase).map(({ step }) => Promise.resolve().then(step));
      for (const result of await Promise.allSettled(
        stops.map((stop) => within(this.timeoutMs, `Stopping ${phase}`, stop)),
      )) {
        if (result.status === 'rejected')
          this.log.warn({ err: result.reason as unknown, phase }, 'A part did not stop cleanly');
      }
    }
  }
}
