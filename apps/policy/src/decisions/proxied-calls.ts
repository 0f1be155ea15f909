import type { DecisionRequest, Identity, Mark } from '@capstan/api';
import type { InForce } from '../policies/index.js';
import type { ClaimProviders } from './claim-providers.js';
import type { GuardChecks } from './guards/guard-checks.js';
import type { DecisionPipeline } from './pipeline.js';
import type { SessionUse } from './sessions/session-use.js';
import type { ToolCall } from './tool-calls.js';

/** Checks a call that the model proxy allowed against what only the hook knows, such as where a link leads. */
export class ProxiedCalls {
  constructor(private readonly parts: { pipeline: DecisionPipeline; guards: GuardChecks; providers: ClaimProviders }) {}

  /**
   * True if each action is allowed, or held only by `approved` policies. The session then gains the labels that the
   * proxy could not see, and no decision is made.
   */
  async confirm(
    caller: Identity,
    actions: DecisionRequest[],
    inForce: InForce,
    { call, approved }: { call: ToolCall; approved: string[] },
  ): Promise<boolean> {
    const { pipeline, guards, providers } = this.parts;
    const allowed: { session: SessionUse; marks: Mark[] | undefined }[] = [];
    for (const action of actions) {
      if (pipeline.isRuledOut(caller, action)) return false;
      const { request, evaluation, session } = await pipeline.evaluateInSession(caller, action, inForce, call);
      if (guards.denialOf(caller.workspace, request, inForce.guards)) return false;
      const { outcome, reasons, marks } = await providers.complete(caller.workspace, request, evaluation);
      const isApproved =
        outcome === 'approval_required' && reasons.every(({ policyId }) => approved.includes(policyId));
      if (outcome !== 'allow' && !isApproved) return false;
      allowed.push({ session, marks });
    }
    for (const { session, marks } of allowed) await session.commit(call.id ?? '', marks);
    return true;
  }
}
