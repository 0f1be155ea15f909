import { CapstanError } from '@capstan/errors';
import { admissionProto } from '@capstan/grpc';
import { rpcService, type RpcService } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import type { DecisionPoint } from '../decision-point.js';
import { fromProto, toProto } from './grpc-messages.js';

const UNDECIDED = { id: '', outcome: '', reasons: [], warnings: [], policyVersion: '', obligations: [], redact: [] };

/** The internal gRPC service through which the registry asks whether versions may be admitted. */
export function admissionRpcs(decisionPoint: DecisionPoint, limits: Limits): RpcService {
  return rpcService(admissionProto.AdmissionServiceService, {
    admit: {
      services: ['registry'],
      async handle({ workspace, candidates }) {
        const inForce = await decisionPoint.inForce(workspace);
        const admissions = candidates.map(({ decisionId, traceparent, request: message }) => {
          if (!message) throw new CapstanError('invalid_request', 'A candidate has no request.');
          const request = { ...fromProto(message, limits, 0), principal: { type: 'Service', id: 'registry' } };
          return {
            workspace,
            request,
            id: decisionId,
            traceparent: traceparent || undefined,
          };
        });
        const results = await Promise.allSettled(
          admissions.map((admission) => decisionPoint.admit(admission, inForce)),
        );
        // A candidate whose decision fails is returned as undecided, so that the others still get theirs.
        const failures = results.filter((result) => result.status === 'rejected');
        if (failures[0] && failures.length === results.length) throw failures[0].reason;
        const answers = results.map((result) => (result.status === 'fulfilled' ? result.value : undefined));
        return {
          decisions: answers.map((answer) => (answer ? toProto(answer.decision) : UNDECIDED)),
          recalls: answers.flatMap((answer) =>
            answer?.recall ? { decisionId: answer.decision.id, ...answer.recall } : [],
          ),
          rules: inForce.evaluator.admissionRules,
        };
      },
    },
  });
}
