import { CapstanError } from '@capstan/errors';

/** Stops waiting for work that has no deadline of its own. The work itself goes on. */
export async function within<T>(ms: number, what: string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<never>((_, reject) => {
    timer = setTimeout(
      () => reject(new CapstanError('unavailable', `${what} did not answer within ${ms / 1000} s.`)),
      ms,
    );
  });
  try {
    return await Promise.race([work, expiry]);
  } finally {
    clearTimeout(timer);
  }
}
