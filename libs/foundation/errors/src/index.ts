/** Every error code with its HTTP status. Codes are public API: add, never rename. */
export const ERROR_STATUS = {
  invalid_request: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_admitted: 403,
  not_found: 404,
  conflict: 409,
  ambiguous_reference: 409,
  limit_exceeded: 413,
  unsupported_media_type: 415,
  invalid_content: 422,
  invalid_policy: 422,
  too_many_requests: 429,
  invalid_settings: 500,
  startup_failed: 500,
  internal: 500,
  source_failed: 502,
  unavailable: 503,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

export function isErrorCode(value: unknown): value is ErrorCode {
  return typeof value === 'string' && Object.hasOwn(ERROR_STATUS, value);
}

/** A failure whose message is safe to show to the caller. Anything else is logged and reported as `internal`. */
export class CapstanError extends Error {
  override readonly name = 'CapstanError';
  /** Extra members of the RFC 9457 problem. */
  readonly details: Record<string, unknown>;

  constructor(
    readonly code: ErrorCode,
    message: string,
    options: { cause?: unknown; details?: Record<string, unknown> } = {},
  ) {
    super(message, { cause: options.cause });
    this.details = options.details ?? {};
  }
}

export function hasCode(error: unknown, code: ErrorCode): error is CapstanError {
  return error instanceof CapstanError && error.code === code;
}

export function messageOf(error: unknown): string {
  // A refused connection to a name with several addresses has no message of its own.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or driver error, such as `ENOENT`. */
export function systemCodeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}
