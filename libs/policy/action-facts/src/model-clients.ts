// What a request to a model says about the program that sent it. All of it is the client's own word.
import type { IncomingHttpHeaders } from 'node:http';
import { textIn } from '@capstan/harnesses';

export interface ModelClient {
  harness?: string | undefined;
  /** The same text as the harness gives its hook, where the harness sends it. */
  session?: string | undefined;
  cwd?: string | undefined;
}

export function clientOf(headers: IncomingHttpHeaders, _body: unknown): ModelClient {
  return { session: textIn(headers['x-claude-code-session-id'], headers['session-id']) };
}
