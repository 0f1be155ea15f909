import { CapstanError, hasCode, messageOf } from '@capstan/errors';
import { AnswerTooLarge } from '@capstan/outbound';

export const MESSAGE_SETTING = 'limits.mcpMessageBytes';

export const tookTooLong = (seconds: number): CapstanError =>
  new CapstanError('limit_exceeded', `The server behind this did not answer within ${seconds} s (timeoutSeconds).`);

/** Finds a `limit_exceeded` error in a chain of causes. Its message is safe to show to the caller. */
export function limitBehind(error: unknown): CapstanError | undefined {
  if (hasCode(error, 'limit_exceeded')) return error;
  return error instanceof Error ? limitBehind(error.cause) : undefined;
}

/** Recognises a message that was too large. The MCP SDK's stdio and SSE transports report that only as error text. */
export function overflowIn(error: Error, maxBytes: number): AnswerTooLarge | undefined {
  const limit = limitBehind(error);
  if (limit instanceof AnswerTooLarge) return limit;
  const isOverflow = [MESSAGE_SETTING, 'ReadBuffer exceeded'].some((words) => messageOf(error).includes(words));
  return isOverflow ? new AnswerTooLarge(maxBytes, MESSAGE_SETTING) : undefined;
}
