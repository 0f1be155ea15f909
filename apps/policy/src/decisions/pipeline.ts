import { randomUUID } from 'node:crypto';
import type { Decision, DecisionRequest, Identity, Lookups, Reason } from '@capstan/api';
import { contentDigest } from '@capstan/capability';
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
import { maskValue, redactText } from '@capstan/secrets';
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

type Answer = Omit<Decision, 'id' | 'policyVersion'>;
type Undo = () => Promise<void>;

interface Evaluated {
  request: AccessRequest;
  facts: CapabilityFacts | undefined;
  evaluation: RequestEvaluation;
  session: SessionUse;
}

/** A decision that is made, but not yet recorded. */
export interface UnrecordedDecision extends ReturnType<typeof recordOf> {
  decision: Decision;
  evaluation: RequestEvaluation | undefined;
  policyResult: PolicyResult | undefined;
  /** The decision point tells it whether the action will be done. */
  session: SessionUse | undefined;
  /** Steps that restore the approval that the decision spent, and withdraw the obligations that it created. */
  undos?: Undo[];
}

function toUnrecordedDecision(
  request: AccessRequest,
  { version }: InForce,
  answer: Answer,
  basis: DecisionBasis,
  id: string = randomUUID(),
): UnrecordedDecision {
  const { outcome, reasons, warnings, approvalId, obligations } = answer;
  const redact = outcome === 'allow' ? basis.policyResult?.redact : undefined;
  const decision = { id, outcome, reasons, warnings, policyVersion: version, approvalId, obligations, redact };
  if (basis.call) basis.call.id ??= id;
  const { data, json } = recordOf(request, decision, basis);
  return {
    decision,
    data,
    json,
    evaluation: basis.evaluation,
    policyResult: basis.policyResult,
    session: basis.session,
  };
}

// The same reason for a hidden capability as for a missing one, so that a denial reveals no more than the catalog does.
const NOT_AVAILABLE: Reason = { policyId: 'catalog', message: 'The catalog serves you nothing of that name.' };

const refusal = (reason: Reason, warnings: Reason[] = []): Answer => ({ outcome: 'deny', reasons: [reason], warnings });

const isHeldBySession = ({ policies }: PolicyResult): boolean =>
  policies.some((policy) => policy.effect === 'approve' && readsSession(policy));

/** A hold that rests on a session that cannot be read is a denial, since a reviewer could be shown nothing. */
function adjusted(policyResult: PolicyResult, { session, call }: DecisionBasis): PolicyResult {
  if (call?.observes) return asObserved(policyResult);
  const isBlind =
    session?.isUnreadable && policyResult.outcome === 'approval_required' && isHeldBySession(policyResult);
  return isBlind ? { ...policyResult, outcome: 'deny' } : policyResult;
}

const holdOf = async (policyResult: PolicyResult, session: SessionUse | undefined): Promise<Hold> =>
  session && isHeldBySession(policyResult) ? { ...policyResult, session: await session.history() } : policyResult;

/** Reverts the side effects of decisions that will not be acted on. */
export async function undoAll(unrecorded: Pick<UnrecordedDecision, 'undos' | 'session'>[]): Promise<void> {
  for (const { session } of unrecorded) session?.withdraw();
  await Promise.allSettled(unrecorded.flatMap(({ undos = [] }) => undos.map((undo) => undo())));
}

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
      policyResult: adjusted(result, { session, call }),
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

  /**
   * Checks the actions of a call that the model proxy allowed, with no new decision. True if each is allowed, or held
   * only by `approved` policies. The session then gains the labels that only the hook's facts show.
   */
  async confirm(
    caller: Identity,
    given: DecisionRequest[],
    inForce: InForce,
    { call, approved }: { call: ToolCall; approved: string[] },
  ): Promise<boolean> {
    const { guards, providers } = this.parts;
    const allowed: { session: SessionUse; policyResult: PolicyResult }[] = [];
    for (const each of given) {
      if (this.isRuledOut(caller, each)) return false;
      const { request, evaluation, session } = await this.evaluateInSession(caller, each, inForce, call);
      if (guards.denialOf(caller.workspace, request, inForce.guards)) return false;
      const policyResult = await providers.complete(caller.workspace, request, evaluation);
      const { outcome, reasons } = policyResult;
      const isApproved =
        outcome === 'approval_required' && reasons.every(({ policyId }) => approved.includes(policyId));
      if (outcome !== 'allow' && !isApproved) return false;
      allowed.push({ session, policyResult });
    }
    for (const { session, policyResult } of allowed) await session.commit(call.id ?? '', policyResult.marks);
    return true;
  }

  /**
   * Applies only the policies that mark or redact, to a result and to the `actions` that gave it. Undefined if none
   * matches. What will be masked does not mark the session, and the record has only a digest of the result.
   */
  async review(
    caller: Identity,
    given: DecisionRequest,
    actions: DecisionRequest[],
    inForce: InForce,
  ): Promise<UnrecordedDecision | undefined> {
    const effectsOf = async (each: DecisionRequest): Promise<Evaluated & { policyResult: PolicyResult }> => {
      const evaluated = await this.evaluateInSession(caller, { ...each, session: given.session }, inForce);
      await this.parts.providers.complete(caller.workspace, evaluated.request, evaluated.evaluation);
      return { ...evaluated, policyResult: evaluated.evaluation.passiveEffects() };
    };
    const [{ policyResult, ...whole }, ofActions] = [await effectsOf(given), await Promise.all(actions.map(effectsOf))];
    const all = [policyResult, ...ofActions.map((each) => each.policyResult)];
    const redact = [...new Set(all.flatMap((each) => each.redact ?? []))];
    const { text, ...result } = given.context?.result as { text: string };
    const context = { result: { ...result, text: redactText(text, redact) } };
    const seen = redact.length > 0 ? (await effectsOf({ ...given, context })).policyResult : policyResult;
    const marks = [seen, ...all.slice(1)].flatMap((each) => each.marks ?? []);
    if (marks.length + redact.length + policyResult.warnings.length === 0) return undefined;

    const reasons = all.flatMap((each) => each.reasons);
    const combined = { ...policyResult, reasons, marks, redact: redact.length > 0 ? redact : undefined };
    const recorded = { ...whole.request, context: { result: { ...result, digest: contentDigest(text) } } };
    return toUnrecordedDecision(recorded, inForce, combined, {
      ...whole,
      policyResult: combined,
      delegation: caller.delegation,
    });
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
    const policyResult = adjusted(await providers.complete(workspace, request, evaluation), { session });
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
    return recordOf(request, maskValue(decision), { facts, delegation: caller.delegation }).data;
  }

  /** Starts an evaluation that reads its session but is not counted in it. */
  private async evaluateInSession(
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
