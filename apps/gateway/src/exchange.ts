import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { AGENT_SESSION_HEADER, DecisionRequest, type Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { canonicalJson } from '@capstan/text';
import type { Progress } from '@modelcontextprotocol/server';

export type Members = Record<string, unknown>;

export interface Caller {
  identity: Identity;
  /** The caller's bearer token. It is sent to token endpoints for exchange, and never to a backend. */
  token: string;
  address: string;
  /** The server's own URL, as the caller reaches it. */
  origin: string;
  traceparent: string;
  /** The session that the request names. */
  session?: string | undefined;
}

export interface Message {
  method: string;
  params?: Members | undefined;
}

/** A running client request, of any MCP revision, with the means to send messages back to the client. */
export interface Exchange {
  caller: Caller;
  signal: AbortSignal;
  /** Sends an elicitation or a sampling request to the client, and resolves with its answer. */
  ask(request: Message): Promise<unknown>;
  /** Whether the client has URL elicitation. */
  opensLinks(): boolean;
  /** Tells the client that what it opened a link for is done. */
  linkCompleted(elicitationId: string): void;
  log(params: Members): void;
  progress(progress: Progress): void;
  /** How long to wait for reviewers, where that is not the gateway's own setting. */
  approvalWaitSeconds?: number;
  /** The client's tool call, by which policy knows it from a hook that saw it first. */
  toolCall?: { gatewayTool: string; argumentsDigest: string };
  /** The session that a hook or the model proxy knew the call to be in. Every step of the call shares it. */
  joined?: { session?: Promise<string | undefined> };
}

/** An exchange with no client to ask or to tell. */
export const silentExchange = (caller: Caller, signal: AbortSignal): Exchange => ({
  caller,
  signal,
  ask: () => Promise.reject(new Error('Nobody can be asked.')),
  opensLinks: () => false,
  linkCompleted: () => undefined,
  log: () => undefined,
  progress: () => undefined,
});

/** The session that a request's header names, if it has one. */
export function sessionNamedIn(headers: IncomingHttpHeaders): string | undefined {
  const given = headers[AGENT_SESSION_HEADER];
  if (!given) return undefined;
  const { data } = DecisionRequest.shape.session.safeParse(given);
  if (data === undefined)
    throw new CapstanError('invalid_request', 'Capstan-Agent-Session takes one line of up to 1,000 characters.');
  return data;
}

export const digestOf = (value: unknown): string => createHash('sha256').update(canonicalJson(value)).digest('hex');

/**
 * A key that identifies a caller. The subject is not enough: two issuers can give the same one, and one agent can act
 * for several people.
 */
export const identityKey = ({ workspace, subject, claims, delegation }: Identity): string =>
  JSON.stringify([workspace, subject, claims.iss, delegation?.chain]);
