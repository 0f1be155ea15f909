import { CapstanError } from '@capstan/errors';
import { admissionProto, policyProto } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { plural } from '@capstan/text';
import type { PolicyStore } from '../policies/policy-store.js';
import type { Decider } from './decider.js';
import { fromProto } from './requests.js';

export function decisionRpcs(decider: Decider, limits: Limits): RpcService {
  return rpcService(policyProto.PolicyServiceService, {
    decide: {
      access: 'authenticated',
      handle: (message, { caller }) => decider.decideFor(caller, fromProto(message, limits)),
    },
    decideBatch: {
      access: 'authenticated',
      async handle({ requests }, { caller }) {
        if (requests.length > limits.decisionBatch) {
          throw new CapstanError(
            'limit_exceeded',
            `The batch has over ${plural(limits.decisionBatch, 'request')} (limits.decisionBatch).`,
          );
        }
        const valid = requests.map((message) => fromProto(message, limits));
        return { responses: await Promise.all(valid.map((request) => decider.decideFor(caller, request))) };
      },
    },
    decideStream: {
      access: 'authenticated',
      async *handle(messages, call) {
        for await (const message of messages)
          yield await decider.decideFor(await call.refreshCaller(), fromProto(message, limits));
      },
    },
  });
}

export function admissionRpcs(decider: Decider, policies: PolicyStore, limits: Limits): RpcService {
  return rpcService(admissionProto.AdmissionServiceService, {
    admit: {
      services: ['registry'],
      async handle({ workspace, candidates }) {
        // Every candidate is evaluated before the first wait, so these are the rules that decide them all.
        const { admissionRules } = policies.inForce(workspace);
        const questions = candidates.map(({ decisionId, traceparent, request: message }) => {
          if (!message) throw new CapstanError('invalid_request', 'A candidate has no request.');
          const request = { ...fromProto(message, limits), principal: { type: 'Service', id: 'registry' } };
          return {
            workspace,
            actor: 'Service:registry',
            request,
            id: decisionId,
            traceparent: traceparent || undefined,
          };
        });
        const decisions = await Promise.all(questions.map((question) => decider.decide(question)));
        return { decisions, rules: admissionRules };
      },
    },
  });
}
