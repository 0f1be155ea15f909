import { CapstanError, isErrorCode, messageOf, type ErrorCode } from '@capstan/errors';
import { formatBytes } from '@capstan/text';
import { Metadata, status, type ServiceError, type StatusObject } from '@grpc/grpc-js';
import { MAX_MESSAGE_BYTES } from './rpc.js';

const CODE_TRAILER = 'capstan-code';

const STATUS_OF: Record<ErrorCode, status> = {
  invalid_request: status.INVALID_ARGUMENT,
  unauthenticated: status.UNAUTHENTICATED,
  forbidden: status.PERMISSION_DENIED,
  not_admitted: status.PERMISSION_DENIED,
  not_found: status.NOT_FOUND,
  conflict: status.FAILED_PRECONDITION,
  ambiguous_reference: status.FAILED_PRECONDITION,
  limit_exceeded: status.RESOURCE_EXHAUSTED,
  too_many_requests: status.RESOURCE_EXHAUSTED,
  unsupported_media_type: status.INVALID_ARGUMENT,
  invalid_content: status.INVALID_ARGUMENT,
  invalid_policy: status.INVALID_ARGUMENT,
  invalid_settings: status.INTERNAL,
  startup_failed: status.INTERNAL,
  internal: status.INTERNAL,
  source_failed: status.ABORTED,
  unavailable: status.UNAVAILABLE,
};

export function toStatus(error: CapstanError): StatusObject {
  const metadata = new Metadata();
  metadata.set(CODE_TRAILER, error.code);
  if (error.code === 'too_many_requests') metadata.set('grpc-retry-pushback-ms', '1000');
  return { code: STATUS_OF[error.code], details: error.message, metadata };
}

/** The error that another service raised, or `unavailable` where it could not be asked. */
export function fromStatus(service: string, error: unknown): CapstanError {
  const { code, details, metadata } = error as Partial<ServiceError>;
  const [trailer] = metadata?.get(CODE_TRAILER) ?? [];
  // This is our own credential being refused, which must not reach the user as if it were theirs.
  if (trailer === 'unauthenticated') {
    return new CapstanError(
      'unavailable',
      `The ${service} service refused this one: their serviceSecret settings differ.`,
    );
  }
  if (isErrorCode(trailer)) return new CapstanError(trailer, details ?? '');
  if (code === status.RESOURCE_EXHAUSTED)
    return new CapstanError(
      'limit_exceeded',
      `It is over the ${formatBytes(MAX_MESSAGE_BYTES)} that one message to the ${service} service may hold.`,
    );
  return new CapstanError('unavailable', `The ${service} service is not answering: ${details ?? messageOf(error)}`, {
    cause: error,
  });
}
