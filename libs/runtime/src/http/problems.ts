import { STATUS_CODES } from 'node:http';
import { CapstanError, ERROR_STATUS } from '@capstan/errors';
import { formatBytes } from '@capstan/text';
import type { FastifyError, FastifyReply } from 'fastify';
import { hasZodFastifySchemaValidationErrors } from 'fastify-type-provider-zod';
import type { Route } from './route.js';

export const DEFAULT_BODY_BYTES = 1024 * 1024;

/** Gives the framework's own refusals our codes; any other error is returned as it is. */
export function fromFastify(error: FastifyError, route: Route | undefined): unknown {
  if (error instanceof CapstanError) return error;
  if (hasZodFastifySchemaValidationErrors(error)) {
    const causes = error.validation.slice(0, 10).map(({ instancePath, message = 'invalid' }) => {
      const field = instancePath.slice(1).replaceAll('/', '.');
      return `${field || (error.validationContext ?? 'request')}: ${message}`;
    });
    return new CapstanError('invalid_request', causes.join('; '));
  }
  const { statusCode = 500, message } = error;
  if (statusCode === 413) {
    const { bytes = DEFAULT_BODY_BYTES, setting } = route?.bodyLimit ?? {};
    return new CapstanError(
      'limit_exceeded',
      `The body is over ${formatBytes(bytes)}${setting ? ` (${setting})` : ''}.`,
    );
  }
  if (statusCode === 415) return new CapstanError('unsupported_media_type', 'Send the body as application/json.');
  return statusCode < 500 ? new CapstanError('invalid_request', message) : error;
}

export function sendProblem(reply: FastifyReply, { code, message, details }: CapstanError): FastifyReply {
  const status = ERROR_STATUS[code];

  if (code === 'unavailable') reply.header('retry-after', '1');
  const problem = { ...details, type: 'about:blank', title: STATUS_CODES[status], status, detail: message, code };
  return reply.code(status).type('application/problem+json').send(JSON.stringify(problem));
}
