/** Milliseconds like `Date.now()`, but no setting of the system's clock moves them. For durations within one process. */
export const steadyNow = (): number => performance.timeOrigin + performance.now();
