import { CapstanError, messageOf, type ErrorCode } from '@capstan/errors';
import { printable } from '@capstan/text';
import { CommanderError } from 'commander';

export const EXIT = { done: 0, refused: 1, usage: 2, unreachable: 3 } as const;

const EXIT_FOR: Partial<Record<ErrorCode, number>> = {
  invalid_request: EXIT.usage,
  invalid_settings: EXIT.usage,
  unavailable: EXIT.unreachable,
};

export function usageError(message: string): CapstanError {
  return new CapstanError('invalid_request', message);
}

/** Prints an error as one line on standard error, and with `--json` also on standard output. Sets the exit code. */
export function reportFailure(cause: unknown): void {
  if (cause instanceof CommanderError && cause.exitCode === 0) return;
  const isParserError = cause instanceof CommanderError;
  const error =
    cause instanceof CapstanError
      ? cause
      : new CapstanError(isParserError ? 'invalid_request' : 'internal', messageOf(cause));

  // The parser has printed its own message.
  if (!isParserError) process.stderr.write(`capstan: ${printable(error.message)}\n`);
  if (process.argv.includes('--json')) {
    process.stdout.write(
      `${JSON.stringify({ error: { ...error.details, code: error.code, detail: error.message } })}\n`,
    );
  }
  process.exitCode = EXIT_FOR[error.code] ?? EXIT.refused;
}
