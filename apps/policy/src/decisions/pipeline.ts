import { randomUUID } from 'node:crypto';
import type { Decision, DecisionRequest, Identity, Lookups, Reason } from '@capstan/api';
import {
  asObserved,
  lookupsOf,
  readsSession,
  withdrawalOf,
  type AccessRequest,
  type CapabilityFacts,
  type RequestEvaluation,
  type PolicyResult,
} from '@capstan/policy-evaluator';
import { inSpan } from '@capstan/runtime';
import { maskValue, redactValue } from '@capstan/secrets';
import type { Obligations, PrincipalAttributes } from '../accountability/index.js';
import type { PassportVerifier } from '../identity/index.js';
import type { CatalogReplica, InForce } from '../policies/index.js';
import type { ApprovalCheck, ApprovalResult, Hold } from './approvals/approval-check.js';
import type { ClaimProviders } from './claim-providers.js';
import type { GuardChecks } from './guards/guard-checks.js';
import { recordOf, type DecisionBasis } from './record.js';
import type { SessionUse } from './sessions/session-use.js';
import { isInSession, type Sessions } from './sessions/sessions.js';
import type { ToolCall } from './tool-calls.js';
import { toUnrecordedDecision, undoAll, type Answer, type Undo, type UnrecordedDecision } from './unrecorded.js';

export interface PipelineParts {
  catalog: CatalogReplica;
  providers: ClaimProviders;
  guards: GuardChecks;
  approvalCheck: ApprovalCheck;
  principals: PrincipalAttributes;
  passportVerifier: PassportVerifier;
  obligations: Obligations;
  sessions: Sessions;
}

export interface Evaluated {
  request: AccessRequest;
  facts: CapabilityFacts | undefined;
  evaluation: RequestEvaluation;
  session: SessionUse;
}

// The same reason for a hidden capability as for a missing one, so that a denial reveals no more than the catalog does.
const NOT_AVAILABLE: Reason = { policyId: 'catalog', message: 'The catalog serves you nothing of that name.' };

const refusal = (reason: Reason, warnings: Reason[] = []): Answer => ({ outcome: 'deny', reasons: [reason], warnings });

const isHeldBySession = ({ policies }: PolicyResult): boolean =>
  policies.some((policy) => policy.effect === 'approve' && readsSession(policy));

/** A hold that rests on a session that cannot be read is a denial, since a reviewer could be shown nothing. */
function adjusted(policyResult: PolicyResult, session: SessionUse | undefined, call?: ToolCall): PolicyResult {
  if (call?.observes) return asObserved(policyResult);
  const isBlind =
    session?.isUnreadable && policyResult.outcome === 'approval_required' && isHeldBySession(policyResult);
  return isBlind ? { ...policyResult, outcome: 'deny' } : policyResult;
}

/** Takes a result's marks from what is left of it after masking, since the agent sees no more than that. */
export function markedByMasked(
  policyResult: PolicyResult,
  { request, facts, evaluation }: Omit<Evaluated, 'session'>,
  { evaluator }: InForce,
): PolicyResult {
  const { marks, redact } = policyResult;
  if (!marks || !redact || request.action !== 'return_result') return policyResult;
  const context = { ...request.context, result: redactValue(request.context?.result, redact) };
  const masked = evaluator.evaluate({ ...request, context }, facts);
  masked.session = evaluation.session;
  for (const name of masked.externalClaims) masked.claims[name] = evaluation.claims[name];
  return { ...policyResult, marks: masked.passiveEffects().marks };
}

const holdOf = async (policyResult: PolicyResult, session: SessionUse | undefined): Promise<Hold> =>
  session && isHeldBySession(policyResult) ? { ...policyResult, session: await session.history() } : policyResult;

/**
 * Makes a decision without recording it. Checks lockouts and decoys, the passport, recalls, policies, approvals, limits
 * and obligations, in that order.
 */
export class DecisionPipeline {
  constructor(private readonly parts: PipelineParts) {}

  /**
   * Decides one request. For speed the result is synchronous, unless a guard, a claim provider, the session, an
   * approval or an obligation needs I/O.
   */
  decide(
    caller: Identity,
    given: DecisionRequest,
    inForce: InForce,
    traceparent: string,
    call?: ToolCall,
  ): UnrecordedDecision | Promise<UnrecordedDecision> {
    const { catalog, providers, guards, principals, sessions } = this.parts;
    const { workspace, delegation } = caller;
    const request = principals.requestOf(caller, given);
    const earlyDenial = guards.denialOf(workspace, request, inForce.guards);
    const traced = (work: () => Promise<UnrecordedDecision>): Promise<UnrecordedDecision> =>
      inSpan('settle decision', { traceparent }, work);
    let session = isInSession(request, inForce.evaluator) ? sessions.useOf(workspace, request, call) : undefined;
    if (earlyDenial)
      return traced(async () =>
        toUnrecordedDecision(request, inForce, refusal(await earlyDenial()), { delegation, call, session }),
      );

    const facts = catalog.factsFor(workspace, request);
    const fixedDenial = this.fixedDenialOf(caller, request, facts);
    if (fixedDenial)
      return toUnrecordedDecision(request, inForce, refusal(fixedDenial), { facts, delegation, call, session });
    const evaluation = inForce.evaluator.evaluate(request, facts);
    if (evaluation.readsSession || evaluation.mayMark) session ??= sessions.useOf(workspace, request, call);
    const reading = session?.supply(evaluation, inForce.evaluator);
    const basisOf = (result: PolicyResult): DecisionBasis & { policyResult: PolicyResult } => ({
      policyResult: adjusted(
        result.redact ? markedByMasked(result, { request, facts, evaluation }, inForce) : result,
        session,
        call,
      ),
      evaluation,
      facts,
      delegation,
      call,
      session,
    });
    if (reading !== undefined || evaluation.externalClaims.length > 0)
      return traced(async () => {
        await reading;
        const basis = basisOf(await providers.complete(workspace, request, evaluation));
        return this.applyApprovalsAndLimits(caller, request, inForce, basis);
      });
    const basis = basisOf(evaluation.result());
    const { outcome, obligating } = basis.policyResult;
    const isFinal = outcome === 'deny' || (outcome === 'allow' && !obligating && !guards.counts(inForce.guards));
    return isFinal
      ? toUnrecordedDecision(request, inForce, basis.policyResult, basis)
      : traced(() => this.applyApprovalsAndLimits(caller, request, inForce, basis));
  }

  /** A dry run of `decide`: counts nothing against limits, triggers no decoy and spends no approval. */
  async preview(
    caller: Identity,
    given: DecisionRequest,
    inForce: InForce,
    opensApproval: boolean,
  ): Promise<UnrecordedDecision> {
    const { catalog, providers, guards, principals, approvalCheck } = this.parts;
    const { workspace, delegation } = caller;
    const request = principals.requestOf(caller, given);
    const facts = catalog.factsFor(workspace, request);
    const fixedDenial = guards.lockoutOf(workspace, request.principal.id) ?? this.fixedDenialOf(caller, request, facts);
    if (fixedDenial) return toUnrecordedDecision(request, inForce, refusal(fixedDenial), { facts, delegation });
    const { evaluation, session } = await this.evaluateInSession(caller, given, inForce);
    const policyResult = adjusted(await providers.complete(workspace, request, evaluation), session);
    const approval =
      policyResult.outcome === 'approval_required'
        ? await approvalCheck.resolve(
            caller,
            request,
            await holdOf(policyResult, session),
            opensApproval ? 'ask' : 'look',
          )
        : undefined;
    return toUnrecordedDecision(
      request,
      inForce,
      { ...policyResult, ...approval?.answer },
      { policyResult, evaluation, facts, delegation },
    );
  }

  /**
   * Evaluates the admission policies on the facts that the registry sent; guards and approvals do not apply. Undefined
   * if a required claim provider failed, so that an outage is not stored as a block.
   */
  async admit(
    workspace: string,
    request: AccessRequest,
    inForce: InForce,
    id: string,
  ): Promise<UnrecordedDecision | undefined> {
    const facts: CapabilityFacts = {
      ...request.resource.attributes,
      admission: 'pending',
      scan: request.context?.scan,
    };
    const evaluation = inForce.evaluator.evaluate(request, facts);
    const policyResult = await this.parts.providers.complete(workspace, request, evaluation);
    return policyResult.lacksClaims
      ? undefined
      : toUnrecordedDecision(request, inForce, policyResult, { policyResult, evaluation, facts }, id);
  }

  /** Whether some arguments could get the request allowed. */
  couldAllow(caller: Identity, given: DecisionRequest, { evaluator, guards }: InForce): boolean {
    const { workspace } = caller;
    const request = this.parts.principals.requestOf(caller, given);
    if (this.parts.guards.lockoutOf(workspace, request.principal.id)) return false;
    // Decoys stay listed, since an agent has to see one to call it.
    if (guards.decoys.includes(request.resource.id)) return true;
    const facts = this.parts.catalog.factsFor(workspace, request);
    return !this.fixedDenialOf(caller, request, facts) && evaluator.couldAllow(request, facts);
  }

  /** Whether a lockout, a passport or a recall denies the request, whatever the policies say. */
  isRuledOut(caller: Identity, given: DecisionRequest): boolean {
    const request = this.parts.principals.requestOf(caller, given);
    const facts = this.parts.catalog.factsFor(caller.workspace, request);
    const lockout = this.parts.guards.lockoutOf(caller.workspace, request.principal.id);
    return (lockout ?? this.fixedDenialOf(caller, request, facts)) !== undefined;
  }

  /** The files that the caller's machine must find before these requests can be decided; undefined if none matter. */
  lookupsFor(caller: Identity, requests: DecisionRequest[], { evaluator, version }: InForce): Lookups | undefined {
    const evaluations = requests.map((given) => {
      const request = this.parts.principals.requestOf(caller, given);
      return evaluator.evaluate(request, this.parts.catalog.factsFor(caller.workspace, request));
    });
    return lookupsOf(evaluations, version);
  }

  /** Builds the event data for a decision that the hook made offline. */
  offlineRecordOf(caller: Identity, given: DecisionRequest, decision: Decision): UnrecordedDecision['data'] {
    const request = this.parts.principals.requestOf(caller, given);
    const facts = this.parts.catalog.factsFor(caller.workspace, request);
    const session =
      given.session === undefined ? undefined : this.parts.sessions.useOf(caller.workspace, request, undefined);
    return recordOf(request, maskValue(decision), { facts, delegation: caller.delegation, session }).data;
  }

  /** Starts an evaluation that reads its session but is not counted in it. */
  async evaluateInSession(
    caller: Identity,
    given: DecisionRequest,
    { evaluator }: InForce,
    call?: ToolCall,
  ): Promise<Evaluated> {
    const request = this.parts.principals.requestOf(caller, given);
    const facts = this.parts.catalog.factsFor(caller.workspace, request);
    const evaluation = evaluator.evaluate(request, facts);
    const session = this.parts.sessions.useOf(caller.workspace, request, call);
    await session.supply(evaluation);
    return { request, facts, evaluation, session };
  }

  /**
   * A denial that no policy can override: a lockout of any holder in the delegation chain, a passport that does not
   * allow the request, or a capability that is recalled, blocked or hidden from the caller.
   */
  private fixedDenialOf(
    caller: Identity,
    request: AccessRequest,
    facts: CapabilityFacts | undefined,
  ): Reason | undefined {
    const [{ guards, passportVerifier, catalog }, { workspace, delegation }] = [this.parts, caller];
    const passportDenial =
      delegation &&
      (delegation.chain.map((holder) => guards.lockoutOf(workspace, holder)).find(Boolean) ??
        passportVerifier.denialOf(workspace, delegation, request));
    if (passportDenial) return passportDenial;
    const withdrawal = withdrawalOf(request, facts);
    const isOwnInstall = request.action === 'install' && request.principal.id === caller.subject;
    return (withdrawal ?? isOwnInstall) && catalog.isHiddenFrom(caller, request) ? NOT_AVAILABLE : withdrawal;
  }

  private async applyApprovalsAndLimits(
    caller: Identity,
    request: AccessRequest,
    inForce: InForce,
    basis: DecisionBasis & { policyResult: PolicyResult },
  ): Promise<UnrecordedDecision> {
    const { approvalCheck, guards, obligations } = this.parts;
    const [{ policyResult, call, session }, id] = [basis, randomUUID()];
    if (call) call.id ??= id;
    const resolve = (hold: Hold): Promise<ApprovalResult> =>
      call ? approvalCheck.resolveInCall(caller, request, hold, call) : approvalCheck.resolve(caller, request, hold);
    const undos: Undo[] = [];
    try {
      const approval =
        policyResult.outcome === 'approval_required' ? await resolve(await holdOf(policyResult, session)) : undefined;
      if (approval?.restore) undos.push(approval.restore);
      let answer: Answer = approval ? { ...approval.answer, warnings: policyResult.warnings } : policyResult;
      // A tool's result is not counted, since its call already was.
      const overLimit =
        answer.outcome === 'allow' && request.action !== 'return_result'
          ? await guards.count(caller.workspace, request, inForce.guards)
          : undefined;
      if (overLimit) {
        await undoAll([{ undos, session }]);
        answer = refusal(overLimit, policyResult.warnings);
      }
      if (answer.outcome === 'allow' && policyResult.obligating) {
        undos.push(() => obligations.withdraw(id));
        const made = await obligations.attach(caller, request, id, policyResult.obligating);
        answer = {
          ...answer,
          obligations: made.map(({ id: own, duty, assignee, dueAt }) => ({ id: own, duty, assignee, dueAt })),
        };
      }
      return { ...toUnrecordedDecision(request, inForce, answer, basis, id), undos };
    } catch (error) {
      await undoAll([{ undos, session }]);
      throw error;
    }
  }
}
