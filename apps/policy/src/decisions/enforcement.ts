import type { DecisionRequest, Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { enforcementProto } from '@capstan/grpc';
import { answerEach, inSpan, rpcService, type RpcService, type ServiceContext } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { formatBytes } from '@capstan/text';
import type { Standings } from '../agents/standings.js';
import type { Approvals } from '../approvals/approvals.js';
import type { CatalogReplica } from '../catalog-replica.js';
import type { Asker, Decider } from './decider.js';
import { toRequest } from './requests.js';

const ENFORCE = enforcementProto.EnforcementServiceService.enforce.path;
const services = ['gateway'] as const;
const callerIn = ({ callerJson }: { callerJson: string }): Identity => JSON.parse(callerJson) as Identity;
const askerIn = (message: { callerJson: string; traceparent: string }): Asker => ({
  caller: callerIn(message),
  traceparent: message.traceparent,
});

export function enforcementRpcs(
  decider: Decider,
  approvals: Approvals,
  standings: Standings,
  catalog: CatalogReplica,
  { limits, log, metrics }: { limits: Limits } & Pick<ServiceContext, 'log' | 'metrics'>,
): RpcService {
  function requestIn({ requestJson }: { requestJson: string }): DecisionRequest {
    if (Buffer.byteLength(requestJson) > limits.decisionBytes)
      throw new CapstanError(
        'limit_exceeded',
        `What policy must judge is over ${formatBytes(limits.decisionBytes)} (limits.decisionBytes).`,
      );
    return toRequest(JSON.parse(requestJson), limits);
  }

  const enforce = async (message: enforcementProto.EnforceRequest): Promise<enforcementProto.EnforceResponse> => ({
    decisionJson: JSON.stringify(await decider.decideFor(askerIn(message), requestIn(message))),
  });
  const enforceInSpan: typeof enforce = (message) =>
    inSpan(ENFORCE.slice(1), { kind: 'server', traceparent: message.traceparent, isPassedOn: true }, () =>
      enforce(message),
    );

  return rpcService(enforcementProto.EnforcementServiceService, {
    enforce: { services: [...services, 'sync'], handle: enforce },
    enforceEach: {
      services,
      isPassedOn: true,
      handle: (messages) => answerEach(messages, enforceInSpan, { method: ENFORCE, log, metrics }),
    },
    check: {
      services,
      handle: async (message) => ({
        decisionJson: JSON.stringify(await decider.check(askerIn(message), requestIn(message), message.asks)),
      }),
    },
    getStanding: {
      services,
      handle: async (message) => ({ standingJson: JSON.stringify(await standings.of(callerIn(message))) }),
    },
    sift: {
      services,
      async handle(message) {
        const resources = JSON.parse(message.resourcesJson) as DecisionRequest['resource'][];
        const kept = new Set((await decider.filter(callerIn(message), { action: message.action, resources })).items);
        return { allowed: resources.flatMap((resource, at) => (kept.has(resource) ? at : [])) };
      },
    },
    catchUp: { services, handle: ({ revision }) => catalog.reach(revision).then(() => ({})) },
    awaitApproval: {
      services,
      handle: (message) => approvals.wait(callerIn(message), message.approvalId, message.seconds),
    },
  });
}
