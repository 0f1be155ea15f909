/** Long work holds the event loop for about this long at a time. A short request needs several turns of the loop. */
const SLICE_MS = 0.25;

/**
 * The caller that work is scheduled for. Workspaces get equal shares of the event loop, and so do the callers within
 * one.
 */
export interface Lane {
  workspace: string;
  subject: string;
}

type Step = () => void;

/** Runs long work in short slices, one for each turn of the event loop, so that other requests are read in between. */
class TimeSlices {
  /** By workspace, then by subject. A map keeps its order, so whoever is served moves to the end. */
  private readonly waiting = new Map<string, Map<string, Step[]>>();
  private sliceEndsAt = 0;
  private isScheduled = false;

  /** Runs one short step when its lane's turn comes. */
  run<Result>(lane: Lane, step: () => Result, { isContinuation = false } = {}): Promise<Awaited<Result>> {
    return new Promise((resolve, reject) => {
      const subjects = this.waiting.get(lane.workspace) ?? new Map<string, Step[]>();
      const steps = subjects.get(lane.subject) ?? [];
      this.waiting.set(lane.workspace, subjects.set(lane.subject, steps));
      // Work that has begun goes first, or a caller's batches would all stay in memory and end together.
      steps[isContinuation ? 'unshift' : 'push'](() => {
        try {
          resolve(step() as Awaited<Result>);
        } catch (error) {
          reject(error instanceof Error ? error : new Error(String(error)));
        }
      });
      this.schedule();
    });
  }

  /**
   * Waits for a turn, for work that the caller then does in one piece. It uses a whole slice, and queues apart from the
   * lane's other work.
   */
  waitForTurn({ workspace, subject }: Lane): Promise<void> {
    return this.run({ workspace, subject: `${subject}\0` }, () => void (this.sliceEndsAt = 0));
  }

  /** Like `items.map(work)`. Where work returns a promise, the next item waits for it. */
  async map<Item, Result>(
    lane: Lane,
    items: readonly Item[],
    work: (item: Item) => Result | Promise<Result>,
  ): Promise<Result[]> {
    const results: Result[] = [];
    const workOnSome = (): Promise<unknown> | undefined => {
      do {
        const result = work(items[results.length] as Item);
        if (result instanceof Promise) return result.then((value) => results.push(value));
        results.push(result);
      } while (results.length < items.length && performance.now() < this.sliceEndsAt);
      return undefined;
    };
    while (results.length < items.length) await this.run(lane, workOnSome, { isContinuation: results.length > 0 });
    return results;
  }

  private schedule(): void {
    if (this.isScheduled || this.waiting.size === 0) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.sliceEndsAt = performance.now() + SLICE_MS;
      do this.next()?.();
      while (this.waiting.size > 0 && performance.now() < this.sliceEndsAt);
      this.isScheduled = false;
      this.schedule();
    });
  }

  private next(): Step | undefined {
    for (const [workspace, subjects] of this.waiting) {
      for (const [subject, steps] of subjects) {
        const step = steps.shift();
        subjects.delete(subject);
        this.waiting.delete(workspace);
        if (steps.length > 0) subjects.set(subject, steps);
        if (subjects.size > 0) this.waiting.set(workspace, subjects);
        return step;
      }
    }
    return undefined;
  }
}

/** One instance per process, since there is one event loop. */
export const timeSlices = new TimeSlices();
