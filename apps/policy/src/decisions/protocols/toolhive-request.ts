import { groupsIn, type DecisionRequest } from '@capstan/api';
import { z } from 'zod';
import { claimAttributes } from '../../policies/index.js';

const Members = z.record(z.string(), z.unknown());

export const WebhookRequest = z.object({
  version: z.string().default('v0.1.0'),
  uid: z.string().max(200),
  principal: z
    .looseObject({
      sub: z.string().nullish(),
      name: z.string().nullish(),
      email: z.string().nullish(),
      groups: z.unknown().optional(),
      claims: Members.nullish(),
    })
    .nullish(),
  mcp_request: z.object({ method: z.string().optional(), params: z.unknown().optional() }),
  context: z
    .object({
      server_name: z.string().nullish(),
      backend_server: z.string().nullish(),
      source_ip: z.string().nullish(),
      transport: z.string().nullish(),
      namespace: z.string().nullish(),
    })
    .nullish(),
});
export type WebhookRequest = z.output<typeof WebhookRequest>;

// The methods that ToolHive's own authorizer lets through. It filters lists afterwards, which a validating webhook
// cannot.
const UNGOVERNED =
  /^(?:initialize|ping|(?:features|roots|tools|prompts|resources|resources\/templates)\/list|logging\/setLevel|completion\/complete|server\/discover|subscriptions\/listen|notifications\/(?:message|initialized|progress|cancelled|(?:roots|tools|prompts|resources)\/list_changed|resources\/updated|tasks\/status))$/;

const GOVERNED = new Map([
  ['tools/call', { action: 'call_tool', type: 'Tool', key: 'name' }],
  ['prompts/get', { action: 'get_prompt', type: 'Prompt', key: 'name' }],
  ...['read', 'subscribe', 'unsubscribe'].map(
    (verb) => [`resources/${verb}`, { action: 'read_resource', type: 'Resource', key: 'uri' }] as const,
  ),
]);

const membersOf = (value: unknown): Record<string, unknown> => Members.safeParse(value).data ?? {};

/** Maps a webhook call to a decision request, or directly to an answer where no policy needs evaluating. */
export function decisionRequestOf({
  principal,
  mcp_request: { method, params },
  context,
}: WebhookRequest): DecisionRequest | { allowed: boolean; message?: string } {
  // A message without a method is the client's response to a request from the server.
  if (method === undefined || UNGOVERNED.test(method)) return { allowed: true };
  const governed = GOVERNED.get(method);
  if (!governed) return { allowed: false, message: 'This method is not allowed.' };
  if (!principal?.sub) return { allowed: false, message: 'The request has no authenticated principal.' };

  const { [governed.key]: named, arguments: given } = membersOf(params);
  // ToolHive's optimizer wraps calls in a tool named `call_tool`. The wrapped tool is the one to decide on.
  const { tool_name: inner, parameters } = method === 'tools/call' && named === 'call_tool' ? membersOf(given) : {};
  const [id, args] = typeof inner === 'string' ? [inner, parameters] : [named, given];
  if (typeof id !== 'string' || id === '') return { allowed: false, message: `The request has no ${governed.key}.` };

  const { sub, name, email, claims } = principal;
  // ToolHive gives no groups where it could not read them from the claims.
  const listed = groupsIn(principal, ['groups']);
  const groups = listed && (listed.groups.length > 0 || listed.unknownGroups) ? listed : groupsIn(claims ?? {});
  return {
    principal: {
      type: 'Client',
      id: sub,
      attributes: claimAttributes({ name, email, ...claims, sub }),
      groups: [],
      ...groups,
    },
    action: governed.action,
    resource: {
      type: governed.type,
      id,
      attributes: { server: [context?.backend_server, context?.server_name].find(Boolean) },
    },
    // The source port is dropped: it differs with each connection, so a retry would not match its approval.
    context: {
      arguments: membersOf(args),
      source_ip: context?.source_ip?.replace(/^\[(.*)\]:\d+$|^([^:]*):\d+$/, '$1$2'),
      transport: context?.transport,
      namespace: context?.namespace,
    },
  };
}
