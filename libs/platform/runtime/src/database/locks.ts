import pg from 'pg';

/** Named locks across processes. They live on one connection, so PostgreSQL frees them when a process dies. */
export class Locks {
  private readonly held = new Set<string>();
  private session: Promise<pg.Client> | undefined;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly config: pg.ClientConfig) {}

  /** Runs work under a lock and returns true, or returns false at once if the lock is taken. */
  async runIfFree(name: string, work: () => Promise<void>): Promise<boolean> {
    // PostgreSQL lets a session take its own lock twice, so this process tracks the locks that it holds.
    if (this.held.has(name)) return false;
    this.held.add(name);
    try {
      if (!(await this.call('pg_try_advisory_lock', name))) return false;
      try {
        await work();
      } finally {
        // If this fails the session is gone, and the lock with it.
        await this.call('pg_advisory_unlock', name).catch(() => false);
      }
      return true;
    } finally {
      this.held.delete(name);
    }
  }

  async close(): Promise<void> {
    await (await this.session?.catch(() => undefined))?.end();
  }

  private call(lockFunction: string, name: string): Promise<boolean> {
    const result = this.turn.then(async () => {
      const client = await (this.session ??= this.connect());
      const { rows } = await client.query<{ done: boolean }>(
        `SELECT ${lockFunction}(hashtextextended($1, 0)) AS done`,
        [name],
      );
      return rows[0]?.done === true;
    });
    this.turn = result.catch(() => undefined);
    return result;
  }

  private async connect(): Promise<pg.Client> {
    const client = new pg.Client(this.config);
    client.on('error', () => (this.session = undefined));
    try {
      await client.connect();
    } catch (error) {
      this.session = undefined;
      throw error;
    }
    return client;
  }
}
