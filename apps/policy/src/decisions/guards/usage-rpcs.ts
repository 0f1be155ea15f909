import { TokenUsage } from '@capstan/api';
import { usageProto } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import type { Counters } from '../../counters.js';
import type { PolicyStore } from '../../policies/index.js';
import { costOf, totalOf } from '../../prices.js';
import { CALL_MODEL, type GuardChecks } from './guard-checks.js';

// The gateway reports a call again if it got no answer, though the first report may have been charged.
const REMEMBERED_SECONDS = 3600;

/** The internal gRPC service through which the model proxy charges budgets. */
export function usageRpcs(store: PolicyStore, checks: GuardChecks, counters: Counters): RpcService {
  return rpcService(usageProto.UsageServiceService, {
    chargeModelCall: {
      services: ['gateway'],
      async handle({ id, workspace, principal, model, usageJson }) {
        const [{ guards }, usage] = [store.inForce(workspace), TokenUsage.parse(JSON.parse(usageJson))];
        const [cost, charged] = [costOf(guards.prices, model, usage), `charged:${id}`];
        if (guards.budgets.length > 0 && (await counters.read(charged)) === 0) {
          const use = { principal, action: CALL_MODEL, resource: model, cost, tokens: totalOf(usage) };
          await checks.charge(workspace, use, guards);
          await counters.add(charged, 1, REMEMBERED_SECONDS);
        }
        return { cost };
      },
    },
  });
}
