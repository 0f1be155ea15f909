import { createHash } from 'node:crypto';
import type { Identity } from '@capstan/api';
import { canonicalJson } from '@capstan/text';
import type { Progress } from '@modelcontextprotocol/server';

export type Members = Record<string, unknown>;

export interface Caller {
  identity: Identity;
  /** It goes to token endpoints that exchange it, and never to a backend. */
  token: string;
  address: string;
  traceparent: string;
}

export interface Message {
  method: string;
  params?: Members | undefined;
}

/** One request of a client's, whatever its era: the way back to it while the request runs. */
export interface Exchange {
  caller: Caller;
  signal: AbortSignal;
  /** Puts an elicitation or a sampling request to the client. */
  ask(request: Message): Promise<unknown>;
  log(params: Members): void;
  progress(progress: Progress): void;
  /** How long to wait for reviewers, where that is not the gateway's own setting. */
  approvalWaitSeconds?: number;
}

export const digestOf = (value: unknown): string => createHash('sha256').update(canonicalJson(value)).digest('hex');

/** Tells callers apart: two issuers can give one subject, and one agent can act for several people. */
export const whoIs = ({ workspace, subject, claims, delegation }: Identity): string =>
  JSON.stringify([workspace, subject, claims.iss, delegation?.chain]);
