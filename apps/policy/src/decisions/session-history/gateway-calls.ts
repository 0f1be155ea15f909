import { COMPOSITES } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { CapstanEvent, DataOf, events } from '@capstan/events';
import type { auditProto } from '@capstan/grpc';

export interface GatewayCall {
  backend: string;
  /** The backend's own name for it. */
  tool: string;
  /** Undefined if they were too large to record. */
  arguments: Record<string, unknown> | undefined;
}

export interface GatewayCalls {
  gateway: string;
  calls: GatewayCall[];
  failed: number;
}

// As many as a composite tool may have.
const MAX_STEPS = 100;

const dataOf = (event: string): unknown => (JSON.parse(event) as CapstanEvent).data;

/**
 * The calls that succeeded through a session's one gateway, or through the one that is `wanted`. Their names come from
 * the gateway's own record of each call, since any caller can ask for a decision that names a gateway.
 */
export async function gatewayCallsIn(
  pages: AsyncIterable<auditProto.ReadSessionResponse>,
  wanted: string | undefined,
): Promise<GatewayCalls> {
  let found: GatewayCalls | undefined;
  for await (const { entries } of pages)
    for (const { event, completion } of entries) {
      const { gateway, ref = '', name, outcome } = dataOf(completion) as DataOf<typeof events.callCompleted>;
      const backend = ref.slice(ref.lastIndexOf('/') + 1);
      // A composite cannot call another. Its steps are in the session as calls of their own.
      if (backend === COMPOSITES || (wanted ?? gateway) !== gateway) continue;
      found ??= { gateway, calls: [], failed: 0 };
      if (found.gateway !== gateway)
        throw new CapstanError(
          'invalid_request',
          `The session called the gateways ${found.gateway} and ${gateway}, and a composite tool belongs to one. Name the gateway.`,
        );
      const { context } = dataOf(event) as DataOf<typeof events.decisionMade>;
      if (outcome !== 'success') found.failed++;
      else found.calls.push({ backend, tool: name, arguments: context?.arguments as GatewayCall['arguments'] });
      if (found.calls.length > MAX_STEPS)
        throw new CapstanError(
          'limit_exceeded',
          `The session made over ${MAX_STEPS} calls to ${gateway}, and a composite tool has at most ${MAX_STEPS} steps.`,
        );
    }
  if (found?.calls.length) return found;
  throw new CapstanError(
    'not_found',
    `The journal has no call of this session that succeeded through ${wanted === undefined ? 'a gateway' : `the gateway ${wanted}`}. A new one takes a moment to arrive.`,
  );
}
