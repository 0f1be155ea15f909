import { Loop, Replica, watcher, type ModuleParts, type Refresher } from '@capstan/runtime';

// Events usually bring a change within milliseconds. Polling keeps it under a second when one is lost.
export const POLL_MS = 750;

/** Keeps the tables that decisions read in memory, so that a decision needs no database query. */
export class Replication {
  /** Tells whether the copies are recent enough to decide by. */
  readonly replica: Replica;
  private readonly tables: Refresher[] = [];
  private readonly eventTypes: string[] = [];

  constructor(maxStaleSeconds: number) {
    this.replica = new Replica('PostgreSQL', maxStaleSeconds, async () => {
      const askedAt = Date.now();
      await Promise.all(this.tables.map((table) => table.refresh()));
      return askedAt;
    });
  }

  /** Reloads a table at every poll, and at once after any of the events. */
  follow({ refresher }: { refresher: Refresher }, ...changes: { type: string }[]): void {
    this.tables.push(refresher);
    this.eventTypes.push(...changes.map(({ type }) => type));
  }

  /** Loads every table. Call it once each module has said what it follows. */
  async start(): Promise<ModuleParts> {
    await this.replica.refresh();
    const loop = new Loop('replication', POLL_MS, () => this.replica.refresh());
    return { loops: [loop], watchers: this.eventTypes.map((type) => watcher(type, () => loop.nudge())) };
  }
}
