import type { SinkSettings } from '@capstan/api';
import { Outbound, retryAfterMs } from '@capstan/outbound';
import { parseAnswer, Refusal, type Destination } from './adapters/adapter.js';

const SILENCE_SECONDS = 30;
const MAX_ANSWER_BYTES = 64 << 10;

export function openDestination(
  { url, ca }: SinkSettings,
  secret: string | undefined,
  signal: AbortSignal,
): Destination & { close(): Promise<void> } {
  const outbound = new Outbound({ connectSeconds: SILENCE_SECONDS, maxBytes: Infinity, signal, ca });
  return {
    url: new URL(url),
    secret,
    ca,
    signal,
    async post(target, headers, body) {
      const response = await outbound.post(target.href, headers, body);
      let answer = '';
      for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>)
        if ((answer += Buffer.from(chunk).toString()).length > MAX_ANSWER_BYTES) break;
      if (response.ok) return answer;
      // Only the members in which collectors give a reason, or a sink would be a way to read any internal page.
      const { text, message = text } = parseAnswer(answer);
      throw new Refusal(response.status, retryAfterMs(response), typeof message === 'string' ? message : '');
    },
    close: () => outbound.close(),
  };
}
