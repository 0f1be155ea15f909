/** Thrown where code is too large or too intricate to follow. */
export class OutOfSteps extends Error {}

/**
 * Limits the work of a trace. Steps are counted rather than timed, so that the result is the same on a busy machine.
 */
export class Budget {
  constructor(private left: number) {}

  /** Returns whether the budget is used up. */
  use(steps: number): boolean {
    return (this.left -= steps) < 0;
  }

  spend(steps: number): void {
    if (this.use(steps)) throw new OutOfSteps();
  }
}
