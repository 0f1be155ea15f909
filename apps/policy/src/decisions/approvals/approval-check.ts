import { randomUUID } from 'node:crypto';
import { Vote, type Approval, type Decision, type Identity } from '@capstan/api';
import { events } from '@capstan/events';
import { approvalTermsOf, type AccessRequest, type PolicyResult } from '@capstan/policy-evaluator';
import { actorOf, lockUntilCommit, type Emit } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import type { Settings } from '@capstan/settings';
import { storable } from '@capstan/text';
import type { PolicyDatabase, Transaction } from '../../database.js';
import { exactRequestOf, fingerprintOf, patternOf } from '../fingerprint.js';
import type { Approval as Row } from '../../generated/client.js';
import { HANDOFF_MS } from '../handoffs.js';
import { BETWEEN_HOOKS_MS, type ToolCall } from '../tool-calls.js';
import { summaryOf, toApproval } from './view.js';

export interface ApprovalResult {
  answer: Pick<Decision, 'outcome' | 'reasons' | 'approvalId'>;
  /** Set if this request spent the approval. Makes it usable again, for when the decision does not end in an allow. */
  restore?: () => Promise<void>;
}

/** What the policies said of a held request, with its session if that session's history is why. */
export type Hold = PolicyResult & Pick<Approval, 'session'>;

function byVoters({ id, votes }: Row, outcome: 'allow' | 'deny', verb: string): ApprovalResult['answer'] {
  const deciding = Vote.array()
    .parse(votes)
    .filter(({ decision }) => (decision === 'approve') === (outcome === 'allow'));
  const said = deciding.at(-1)?.reason;
  return {
    outcome,
    approvalId: id,
    reasons: [
      {
        policyId: 'approval',
        message: `${verb} by ${deciding.map(({ by }) => by).join(', ')}${said ? `: ${said}` : '.'}`,
      },
    ],
  };
}

/** Resolves "approval required" for one request: allow if approved or trusted, deny if rejected, else still pending. */
export class ApprovalCheck {
  constructor(
    private readonly database: PolicyDatabase,
    private readonly settings: Settings['policy'],
  ) {}

  /**
   * Resolves a hold on one action of a tool call. Where the same policies held the same thing under another name, such
   * as a tool and the command that it runs, both share one approval.
   */
  async resolveInCall(
    caller: Identity,
    request: AccessRequest,
    policyResult: Hold,
    call: ToolCall,
  ): Promise<ApprovalResult> {
    const { action, resource, context } = request;
    const [subject, policyIds] = [
      fingerprintOf([action, resource.id, context]),
      policyResult.reasons.map(({ policyId }) => policyId),
    ];
    const isWrapper = resource.attributes?.builtIn === true || resource.attributes?.unrecognised === true;
    const same = call.holds.find(
      (hold) => (isWrapper || hold.subject === subject) && policyIds.every((id) => hold.policyIds.includes(id)),
    );
    if (same) return { answer: same.answer };
    const result = await this.resolve(caller, request, policyResult, 'use', call);
    call.holds.push({ subject, policyIds, answer: result.answer });
    return result;
  }

  /** `look` changes nothing, `ask` opens an approval where there is none, and `use` also spends one that was given. */
  resolve(
    caller: Identity,
    request: AccessRequest,
    policyResult: Hold,
    intent: 'look' | 'ask' | 'use' = 'use',
    call?: ToolCall,
  ): Promise<ApprovalResult> {
    const { workspace } = caller;
    const requiring = policyResult.policies.filter(
      ({ effect, id }) => effect === 'approve' && policyResult.reasons.some(({ policyId }) => policyId === id),
    );
    const terms = requiring.map(approvalTermsOf);
    const approvers = Math.max(...terms.map((each) => each.approvers), 1);
    // An approval is tied to the policies that required it, so a policy that is added later needs a new one.
    const { session } = policyResult;
    const basis = [workspace, requiring.map(({ id }) => id).sort(), approvers, ...(session ? [session.id] : [])];
    const [fingerprint, pattern] = [
      fingerprintOf([basis, exactRequestOf(request)]),
      fingerprintOf([basis, patternOf(request)]),
    ];
    const seconds = Math.min(...terms.map((each) => each.seconds ?? this.settings.approvalSeconds));

    return this.database.transaction(async (transaction, emit) => {
      // Concurrent retries take turns, on every replica: one opens the approval, and one spends it.
      await lockUntilCommit(transaction, `approval ${fingerprint}`);
      const now = new Date();
      const open = await transaction.approval.findFirst({
        where: { fingerprint, status: { in: ['pending', 'approved', 'rejected'] }, expiresAt: { gt: now } },
        orderBy: { status: 'asc' },
      });
      if (open?.status === 'rejected') return { answer: byVoters(open, 'deny', 'Rejected') };
      if (open?.status === 'approved')
        return intent === 'use' ? this.spend(transaction, open, call) : { answer: byVoters(open, 'allow', 'Approved') };
      const carried = call && (await this.carry(transaction, call, { fingerprint, approvers }));
      if (carried) return carried;
      const trusted = await transaction.approval.findFirst({ where: { pattern, trustedUntil: { gt: now } } });
      if (trusted) return { answer: byVoters(trusted, 'allow', 'Trusted for a time') };
      if (intent === 'look')
        return { answer: { outcome: 'approval_required', reasons: policyResult.reasons, approvalId: open?.id } };
      const held =
        open ??
        (await this.open(transaction, emit, caller, request, {
          fingerprint,
          pattern,
          approvers,
          reasons: policyResult.reasons,
          session: session ? JSON.stringify(session) : null,
          expiresAt: new Date(now.getTime() + seconds * 1000),
        }));
      if (held) return { answer: { outcome: 'approval_required', reasons: policyResult.reasons, approvalId: held.id } };
      const message = `The principal already waits for ${this.settings.maxPendingApprovals} approvals (policy.maxPendingApprovals).`;
      return { answer: { outcome: 'deny', reasons: [{ policyId: 'approval', message }] } };
    });
  }

  /** Lets a tool call through on the approval that it spent at an earlier hook. */
  private async carry(
    transaction: Transaction,
    call: ToolCall,
    { fingerprint, approvers }: Pick<Row, 'fingerprint' | 'approvers'>,
  ): Promise<ApprovalResult | undefined> {
    const { at, hookKey, gatewayKey } = call;
    if ((at === 'hook' ? hookKey : gatewayKey) === undefined) return undefined;
    const usedAt = { gt: new Date(Date.now() - (at === 'hook' ? BETWEEN_HOOKS_MS : HANDOFF_MS)) };
    const where = { status: 'used', usedAt, ...(at === 'hook' ? { fingerprint, hookKey } : { gatewayKey }) };
    const row = await transaction.approval.findFirst({ where, orderBy: { approvers: 'desc' } });
    if (!row) return undefined;
    const isEnough = row.approvers >= approvers;
    if (at === 'gateway') {
      // If the gateway needs more reviewers, the call has not run, and the hook will ask again on its retry.
      const data = { gatewayKey: null, ...(isEnough ? {} : { status: 'approved' }) };
      if ((await transaction.approval.updateMany({ where, data })).count === 0) return undefined;
    }
    call.id = row.callId ?? call.id;
    return isEnough ? { answer: byVoters(row, 'allow', 'Approved') } : undefined;
  }

  private async spend(transaction: Transaction, row: Row, call: ToolCall | undefined): Promise<ApprovalResult> {
    const { id } = row;
    const { id: callId = null, hookKey = null, gatewayKey = null } = call?.at === 'hook' ? call : {};
    const data = { status: 'used', usedAt: new Date(), callId, hookKey, gatewayKey };
    await transaction.approval.update({ where: { id }, data, select: { id: true } });
    let isRestored = false;
    const restore = async (): Promise<void> => {
      // Restoring twice could undo another request's use of the approval.
      if (isRestored) return;
      isRestored = true;
      await this.database.prisma.approval.updateMany({ where: { id, status: 'used' }, data: { status: 'approved' } });
    };
    return { answer: byVoters(row, 'allow', 'Approved'), restore };
  }

  private async open(
    transaction: Transaction,
    emit: Emit,
    caller: Identity,
    { principal, action, resource, context }: AccessRequest,
    terms: Pick<Row, 'fingerprint' | 'pattern' | 'approvers' | 'expiresAt' | 'session'> & Pick<PolicyResult, 'reasons'>,
  ): Promise<Row | undefined> {
    const { workspace } = caller;
    const owner = { workspace, principal: storable(principal.id) };
    if (
      (await transaction.approval.count({ where: { ...owner, status: 'pending' } })) >=
      this.settings.maxPendingApprovals
    )
      return undefined;
    const request = JSON.stringify({
      principal: { type: principal.type, id: principal.id },
      action,
      ...maskValue({ resource, context }),
    });
    const row = await transaction.approval.create({
      data: { id: randomUUID(), ...owner, ...terms, request, requestedBy: caller.subject },
    });
    emit(events.approvalRequested, {
      workspace,
      actor: actorOf(caller),
      subject: row.id,
      data: { ...summaryOf(toApproval(row)), reasons: terms.reasons },
    });
    return row;
  }
}
