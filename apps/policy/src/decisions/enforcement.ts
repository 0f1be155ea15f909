import type { DecisionRequest, Identity } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { enforcementProto } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { formatBytes } from '@capstan/text';
import type { Approvals } from '../approvals/approvals.js';
import type { CatalogReplica } from '../catalog-replica.js';
import type { Decider } from './decider.js';
import { toRequest } from './requests.js';

const services = ['gateway'] as const;
const callerIn = ({ callerJson }: { callerJson: string }): Identity => JSON.parse(callerJson) as Identity;

export function enforcementRpcs(
  decider: Decider,
  approvals: Approvals,
  catalog: CatalogReplica,
  limits: Limits,
): RpcService {
  return rpcService(enforcementProto.EnforcementServiceService, {
    enforce: {
      services: [...services, 'sync'],
      async handle(message) {
        const { requestJson, traceparent } = message;
        if (Buffer.byteLength(requestJson) > limits.decisionBytes)
          throw new CapstanError(
            'limit_exceeded',
            `What policy must judge is over ${formatBytes(limits.decisionBytes)} (limits.decisionBytes).`,
          );
        return {
          decisionJson: JSON.stringify(
            await decider.decideFor(
              { caller: callerIn(message), traceparent },
              toRequest(JSON.parse(requestJson), limits),
            ),
          ),
        };
      },
    },
    sift: {
      services,
      handle(message) {
        const resources = JSON.parse(message.resourcesJson) as DecisionRequest['resource'][];
        const kept = new Set(decider.filter(callerIn(message), { action: message.action, resources }).items);
        return Promise.resolve({ allowed: resources.flatMap((resource, at) => (kept.has(resource) ? at : [])) });
      },
    },
    catchUp: { services, handle: ({ revision }) => catalog.reach(revision).then(() => ({})) },
    awaitApproval: {
      services,
      handle: (message) => approvals.wait(callerIn(message), message.approvalId, message.seconds),
    },
  });
}
