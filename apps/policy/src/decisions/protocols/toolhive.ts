import { createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { Identity } from '@capstan/api';
import { toolHiveSignature } from '@capstan/crypto';
import { CapstanError, messageOf } from '@capstan/errors';
import { hasRole, isTransient, route, type AnonymousGate, type Route, type Logger } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { z } from 'zod';
import type { Keyring } from '../../identity/index.js';
import { toRequest } from '../../policies/index.js';
import type { Requester, DecisionPoint } from '../decision-point.js';
import { decisionRequestOf, WebhookRequest } from './toolhive-request.js';

const MAX_AGE_SECONDS = 300;
const Reply = z.object({
  version: z.string(),
  uid: z.string(),
  allowed: z.boolean(),
  code: z.int().optional(),
  message: z.string().optional(),
  reason: z.string().optional(),
  details: z.record(z.string(), z.string()).optional(),
});
type Reply = z.output<typeof Reply>;

function isSigned(secret: string, headers: IncomingHttpHeaders, body: Buffer): boolean {
  const timestamp = String(headers['x-toolhive-timestamp']);
  const expected = Buffer.from(toolHiveSignature(secret, timestamp, body));
  const given = Buffer.from(String(headers['x-toolhive-signature']));
  return (
    Math.abs(Date.now() / 1000 - Number(timestamp)) <= MAX_AGE_SECONDS &&
    given.length === expected.length &&
    timingSafeEqual(given, expected)
  );
}

function parseBody(body: Buffer): WebhookRequest {
  try {
    return WebhookRequest.parse(JSON.parse(body.toString()));
  } catch {
    // ToolHive takes 422 as a denial under either failure policy.
    throw new CapstanError('invalid_content', "The body is not a request in ToolHive's webhook format.");
  }
}

/**
 * ToolHive's validating webhook. ToolHive cannot send a bearer key, so it may instead sign with a secret tied to a key.
 */
export function toolHiveRoutes(
  decisionPoint: DecisionPoint,
  keyring: Keyring,
  serviceSecret: string,
  limits: Limits,
  log: Logger,
): Route[] {
  const secretOf = (keyId: string): string =>
    createHmac('sha256', serviceSecret).update(`toolhive webhook ${keyId}`).digest('hex');
  const enforcerOf = (keyId: string | undefined): Identity | undefined => {
    const holder = keyring.holderOf(keyId ?? '');
    return holder && hasRole(holder, ['enforcer']) ? holder : undefined;
  };

  // A refusal is always a 200: with the failure policy `ignore`, any error status would let the call through.
  async function answer(requester: Requester, body: Buffer): Promise<Reply> {
    const given = parseBody(body);
    const head = { version: given.version, uid: given.uid };
    const request = decisionRequestOf(given);
    if ('allowed' in request) return { ...head, ...request };
    try {
      const { id, outcome, reasons, approvalId } = await decisionPoint.decideFor(requester, toRequest(request, limits));
      const details = { decisionId: id, outcome, ...(approvalId ? { approvalId } : {}) };
      if (outcome === 'allow') return { ...head, allowed: true, details };
      return {
        ...head,
        allowed: false,
        code: 403,
        message: reasons.map(({ message }) => message).join(' '),
        reason: reasons[0]?.policyId,
        details,
      };
    } catch (error) {
      if (!(error instanceof CapstanError) && !isTransient(error)) log.error({ err: error }, 'A decision failed');
      return {
        ...head,
        allowed: false,
        code: 503,
        message: error instanceof CapstanError ? messageOf(error) : 'The decision could not be made.',
      };
    }
  }

  const claimsSignature: AnonymousGate = ({ params: { keyId }, headers }) =>
    headers['x-toolhive-signature'] !== undefined && enforcerOf(keyId) !== undefined;
  // Twice the limit, since ToolHive wraps a request of up to that size.
  const shared = {
    method: 'POST',
    access: ['enforcer'],
    body: 'application/json',
    bodyLimit: { bytes: limits.decisionBytes * 2, setting: 'twice limits.decisionBytes' },
    response: Reply,
  } as const;
  const params = z.object({ keyId: z.uuid() });
  return [
    route({
      ...shared,
      path: '/v1/hooks/toolhive',
      summary: "ToolHive's validating webhook, with a key",
      basicAuth: true,
      handle: (requester) => answer(requester, requester.body),
    }),
    route({
      ...shared,
      path: '/v1/hooks/toolhive/:keyId',
      summary: "ToolHive's validating webhook, with a signature",
      params,
      alsoOpen: { description: 'to a signed request', when: claimsSignature },
      handle({ caller, params: { keyId }, headers, body, traceparent }) {
        const signer = caller ?? (isSigned(secretOf(keyId), headers, body) ? enforcerOf(keyId) : undefined);
        if (!signer)
          throw new CapstanError('unauthenticated', `The signature is wrong, or over ${MAX_AGE_SECONDS} s old.`);
        return answer({ caller: signer, traceparent }, body);
      },
    }),
    route({
      method: 'GET',
      path: '/v1/keys/:id/webhook',
      summary: 'The URL and signing secret with which ToolHive asks as this key',
      access: ['admin'],
      params: z.object({ id: z.uuid() }),
      response: z.object({ url: z.string(), secret: z.string() }),
      handle({ caller, params: { id: keyId }, origin }) {
        if (enforcerOf(keyId)?.workspace !== caller.workspace)
          throw new CapstanError('not_found', `There is no live enforcer key ${keyId}.`);
        return { url: `${origin}/v1/hooks/toolhive/${keyId}`, secret: secretOf(keyId) };
      },
    }),
  ];
}
