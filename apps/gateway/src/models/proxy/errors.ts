// Capstan's own errors, in the shape that each provider's SDK reads.
import type { IncomingMessage } from 'node:http';
import type { ModelProvider } from '@capstan/api';
import { ERROR_STATUS, type CapstanError } from '@capstan/errors';
import type { Members } from '../../exchange.js';

const NAMES: Partial<Record<number, [type: string, googleStatus: string]>> = {
  401: ['authentication_error', 'UNAUTHENTICATED'],
  403: ['permission_error', 'PERMISSION_DENIED'],
  404: ['not_found_error', 'NOT_FOUND'],
  413: ['request_too_large', 'INVALID_ARGUMENT'],
  429: ['rate_limit_error', 'RESOURCE_EXHAUSTED'],
  503: ['api_error', 'UNAVAILABLE'],
};

export function errorBodyOf(provider: ModelProvider, { code, message, details }: CapstanError): Members {
  const status = ERROR_STATUS[code];
  const [type, googleStatus] =
    NAMES[status] ?? (status < 500 ? ['invalid_request_error', 'INVALID_ARGUMENT'] : ['api_error', 'INTERNAL']);
  if (provider === 'anthropic') return { type: 'error', error: { type, message }, ...details };
  if (provider === 'openai') return { error: { message, type, param: null, code }, ...details };
  return { error: { code: status, message, status: googleStatus }, ...details };
}

/** Whose SDK sent a request. A caller with no valid key has no workspace, and so no proxy that could tell. */
export function providerExpectedBy({ headers, url = '' }: Pick<IncomingMessage, 'headers' | 'url'>): ModelProvider {
  const below = url.replace(/^\/llm\/[^/]*/, '');
  if (headers['anthropic-version'] ?? /^(\/v1)?\/messages/.test(below)) return 'anthropic';
  return (headers['x-goog-api-key'] ?? /^\/v1(beta|alpha)|:\w+Content|[?&]key=/.test(below)) ? 'gemini' : 'openai';
}
