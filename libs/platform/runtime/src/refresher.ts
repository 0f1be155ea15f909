/** Reloads something held in memory, one load at a time. */
export class Refresher {
  private latest: Promise<void> = Promise.resolve();

  constructor(private readonly load: () => Promise<void>) {}

  /** On return, memory holds everything that was committed before the call. */
  refresh(): Promise<void> {
    // Overlapping loads could finish out of order and put older state back.
    return (this.latest = this.latest.catch(() => undefined).then(this.load));
  }
}
