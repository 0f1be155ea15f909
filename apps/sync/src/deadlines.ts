/**
 * Runs work under a signal that follows `parent` and that the work can abort itself. Leaves no listener on `parent`.
 */
export async function withAbort<T>(
  parent: AbortSignal,
  work: (signal: AbortSignal, abort: (reason: Error) => void) => Promise<T>,
): Promise<T> {
  parent.throwIfAborted();
  const controller = new AbortController();
  const follow = (): void => controller.abort(parent.reason);
  parent.addEventListener('abort', follow);
  try {
    return await work(controller.signal, (reason) => controller.abort(reason));
  } finally {
    parent.removeEventListener('abort', follow);
  }
}

export function withDeadline<T>(
  parent: AbortSignal,
  seconds: number,
  reason: Error,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  return withAbort(parent, async (signal, abort) => {
    const timer = setTimeout(() => abort(reason), seconds * 1000);
    try {
      return await work(signal);
    } finally {
      clearTimeout(timer);
    }
  });
}
