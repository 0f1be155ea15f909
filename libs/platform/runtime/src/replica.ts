import { CapstanError } from '@capstan/errors';
import { within } from './deadline.js';
import { Refresher } from './refresher.js';

const CATCH_UP_MS = 5000;

/**
 * Tracks whether an in-memory copy is fresh: it may be used only if its source confirmed it within `maxStaleSeconds`.
 */
export class Replica {
  private readonly refresher: Refresher;
  private confirmedAt = 0;
  private catchingUp: Promise<void> | undefined;
  private isLost = false;

  /** `load` refreshes the copy, and returns the time up to which it is known to be complete. */
  constructor(
    private readonly owner: string,
    private readonly maxStaleSeconds: number,
    load: () => Promise<number>,
  ) {
    this.refresher = new Refresher(async () => {
      this.confirmedAt = await load();
      this.isLost = false;
    });
  }

  refresh(): Promise<void> {
    return this.refresher.refresh();
  }

  /**
   * Refreshes a stale copy, as after the process was paused or busy. Returns undefined, with nothing to wait for, if
   * the copy is current or an attempt has already failed.
   */
  catchUp(): Promise<void> | undefined {
    if (this.isCurrent() || this.isLost) return undefined;
    return (this.catchingUp ??= within(CATCH_UP_MS, this.owner, this.refresh())
      .catch(() => {
        this.isLost = true;
      })
      .finally(() => (this.catchingUp = undefined)));
  }

  checkCurrent(): void {
    if (!this.isCurrent())
      throw new CapstanError(
        'unavailable',
        `${this.owner} is out of reach, so this replica cannot tell whether it is current (maxStaleSeconds).`,
      );
  }

  // The wall clock, since the monotonic one stands still while a machine is suspended.
  private isCurrent(): boolean {
    return Math.abs(Date.now() - this.confirmedAt) <= this.maxStaleSeconds * 1000;
  }
}
