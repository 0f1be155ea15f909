import { messageOf } from '@capstan/errors';
import { maskUrl, Outbound, retryAfterMs, type Response, redact } from '@capstan/outbound';
import { Refusal, type Answer, type Destination } from './adapters/adapter.js';
import { reasonIn, toAnswer } from './answers.js';
import { alertIn, certificateAdvice, usesTls } from './client-certificate.js';
import type { OpenSink } from './sink-secrets.js';

const SILENCE_SECONDS = 30;
const MAX_ANSWER_BYTES = 1 << 20;
const MAX_QUOTED_LENGTH = 1000;

async function readAnswer(response: Response): Promise<Answer> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  try {
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      chunks.push(chunk);
      if ((bytes += chunk.length) > MAX_ANSWER_BYTES) break;
    }
  } catch (cause) {
    // For an error response the status is enough, so a broken body is ignored.
    if (response.ok) throw new Error('Its answer was cut off.', { cause });
  }
  return toAnswer(Buffer.concat(chunks));
}

/** Adds the likely cause to the error of a TLS connection that the receiver ended. */
function explain(error: unknown, url: URL, cert: string | undefined): unknown {
  const alert = alertIn(messageOf(error));
  if (alert) return new Error(`${maskUrl(url)} sent the TLS alert "${alert}". ${certificateAdvice(cert)}`);
  const wasDropped = usesTls(url) && /closed|disconnected|ECONNRESET|EPIPE/.test(messageOf(error));
  return wasDropped ? new Error(`${messageOf(error)} ${certificateAdvice(cert)}`) : error;
}

/** Makes the `Destination` through which an adapter reaches a sink's receiver. The caller closes it. */
export function openDestination(
  id: string,
  { url, secret, ca, cert, key, maxMessageBytes }: OpenSink,
  signal: AbortSignal,
): Destination & { close(): Promise<void> } {
  const tls = { ca, cert, key };
  const outbound = new Outbound({ connectSeconds: SILENCE_SECONDS, maxBytes: Infinity, signal, ...tls });
  const redactAnswer = (text: string): string => redact(text.slice(0, MAX_QUOTED_LENGTH), url, secret);
  return {
    id,
    url: new URL(url),
    secret,
    tls,
    maxMessageBytes,
    signal,
    async post(target, headers, body) {
      const response = await outbound.post(target.href, headers, body).catch((error: unknown) => {
        throw explain(error, target, cert);
      });
      const answer = await readAnswer(response);
      if (response.ok) return answer;
      throw new Refusal(response.status, retryAfterMs(response), redactAnswer(reasonIn(answer)));
    },
    redact: redactAnswer,
    close: () => outbound.close(),
  };
}
