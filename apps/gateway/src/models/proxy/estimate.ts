import type { TokenUsage } from '@capstan/api';
import type { ResponseReader } from './response-reader.js';

const BYTES_PER_TOKEN = 6;
// Events that open and close a stream, and carry no token.
const EMPTY_EVENTS = 8;

/**
 * A low estimate for a stream that was cancelled before the provider's last figures, so that cancelling is not free.
 * Undefined if the figures so far are higher.
 */
export function estimateOf({ usage, events }: ResponseReader, request: Buffer): TokenUsage | undefined {
  const output = Math.max(events - EMPTY_EVENTS, 0);
  if (usage) return usage.output < output ? { ...usage, output } : undefined;
  // Media costs far fewer tokens than its length suggests, and the prompt may have come from the provider's cache.
  const { length } = request.toString('latin1').replace(/[\w+/]{256}/g, '');
  return { input: 0, output, cacheRead: Math.ceil(length / BYTES_PER_TOKEN), cacheWrite: 0 };
}
