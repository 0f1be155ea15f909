import { CapstanError } from '@capstan/errors';
import { within } from './deadline.js';
import { Refresher } from './refresher.js';

const CATCH_UP_MS = 5000;

/** A copy in memory that is not answered from unless its owner has lately confirmed it. */
export class Replica {
  private readonly refresher: Refresher;
  private confirmedAt = 0;
  private catchingUp: Promise<void> | undefined;
  private isLost = false;

  /** `load` returns a time before which it has missed nothing. */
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

  /** For a process that was paused or busy. Nobody waits while it is current, or once one try has failed. */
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
