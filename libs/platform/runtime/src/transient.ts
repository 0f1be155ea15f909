import { CapstanError, hasCode, messageOf, systemCodeOf } from '@capstan/errors';

// Network errors; SQLSTATE classes 08, 53 and 57P, deadlocks and serialisation failures; and Prisma's codes for the same.
const TRANSIENT_CODE =
  /^(E(CONN(REFUSED|RESET)|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|HOSTUNREACH)|08...|53...|57P..|40P01|40001|P10(01|02|08|17)|P20(24|28|34|37))$/;
// The drivers give these no code.
const TRANSIENT_MESSAGE =
  /Connection terminated|timeout exceeded when trying to connect|is not queryable|terminating connection|database system is|reach database server|Server has closed the connection|ECONN(REFUSED|RESET)|Connection is closed|Stream isn't writeable/;

/** Whether a failure comes from an outage, so that the same work can succeed later. */
export function isTransient(error: unknown): boolean {
  if (error instanceof CapstanError) return hasCode(error, 'unavailable');
  if (TRANSIENT_CODE.test(systemCodeOf(error) ?? '') || TRANSIENT_MESSAGE.test(messageOf(error))) return true;
  return error instanceof Error && error.cause !== undefined && isTransient(error.cause);
}

/** What a caller may be told of any failure. The cause of an unexpected one belongs in the log only. */
export function toPublicError(error: unknown): CapstanError {
  if (error instanceof CapstanError) return error;
  return isTransient(error)
    ? new CapstanError('unavailable', 'A store that Capstan needs is not answering. Try again shortly.', {
        cause: error,
      })
    : new CapstanError('internal', "Something went wrong. The server's log has the cause.", { cause: error });
}
