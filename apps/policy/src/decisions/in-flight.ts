import type { Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { timeSlices } from '@capstan/runtime';

// Up to this many of a caller's decisions start at once. The rest are time-sliced, so as not to delay other callers.
const UNPACED = 64;

/** Bounds the decisions that each caller waits for at once. */
export class InFlight {
  private readonly counts = new Map<string, number>();

  constructor(private readonly limit: number) {}

  /** Runs work that makes `count` decisions. A caller with nothing in flight may always send one batch. */
  async run<Result>(caller: Identity, count: number, work: () => Promise<Result>): Promise<Result> {
    const key = `${caller.workspace} ${caller.subject}`;
    const before = this.counts.get(key) ?? 0;
    if (before > 0 && before + count > this.limit)
      throw new CapstanError(
        'too_many_requests',
        `One caller may wait for ${this.limit} decisions at once (limits.decisionsInFlight). Try again when some are answered.`,
      );
    this.counts.set(key, before + count);
    try {
      return await (before < UNPACED ? work() : timeSlices.run(caller, work));
    } finally {
      const left = (this.counts.get(key) ?? 0) - count;
      if (left > 0) this.counts.set(key, left);
      else this.counts.delete(key);
    }
  }
}
