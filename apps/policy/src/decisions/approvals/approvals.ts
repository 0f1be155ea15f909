import { EventEmitter, once } from 'node:events';
import type { Approval, ApprovalQuery, Identity, NewVote, Page } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, cutPage, decodeCursor, hasRole } from '@capstan/runtime';
import type { Settings } from '@capstan/settings';
import { z } from 'zod';
import type { PolicyDatabase, Transaction } from '../../database.js';
import type { Prisma } from '../../generated/client.js';
import { summaryOf, toApproval } from './view.js';

// In case the event that wakes a waiter is lost.
const RECHECK_MS = 2000;

/** Reviewers and auditors see every approval; anyone else those that they asked for, or that are about them. */
function visibleTo(caller: Identity): Prisma.ApprovalWhereInput {
  const { workspace, subject } = caller;
  return hasRole(caller, ['reviewer', 'auditor'])
    ? { workspace }
    : { workspace, OR: [{ requestedBy: subject }, { principal: subject }] };
}

async function find(transaction: Transaction, caller: Identity, id: string): Promise<Approval> {
  const row = await transaction.approval.findFirst({ where: { id, ...visibleTo(caller) } });
  if (!row) throw new CapstanError('not_found', `There is no approval ${id}.`);
  return toApproval(row);
}

/** Lists approvals, takes reviewers' votes, lets callers wait for the result, and expires old ones. */
export class Approvals {
  private readonly changes = new EventEmitter().setMaxListeners(0);

  constructor(
    private readonly database: PolicyDatabase,
    private readonly settings: Settings['policy'],
    private readonly stopping: AbortSignal,
  ) {
    stopping.addEventListener('abort', () => this.wakeWaiters());
  }

  wakeWaiters(): void {
    this.changes.emit('change');
  }

  async list(caller: Identity, { status, limit, cursor }: ApprovalQuery): Promise<Page<Approval>> {
    const rows = await this.database.prisma.approval.findMany({
      where: { ...visibleTo(caller), status, sequence: { lt: decodeCursor(cursor, z.int()) } },
      orderBy: { sequence: 'desc' },
      take: limit + 1,
    });
    return cutPage(rows, limit, ({ sequence }) => Number(sequence), toApproval);
  }

  /** Long-polls an approval: returns it as soon as it is no longer pending, or after `seconds`. */
  async wait(caller: Identity, id: string, seconds: number): Promise<Approval> {
    for (const deadline = Date.now() + seconds * 1000; ;) {
      const approval = await find(this.database.prisma, caller, id);
      const left = Math.min(deadline, Date.parse(approval.expiresAt)) - Date.now();
      if (approval.status !== 'pending' || Date.now() >= deadline || this.stopping.aborted) return approval;
      await once(this.changes, 'change', {
        signal: AbortSignal.timeout(Math.max(Math.min(left, RECHECK_MS), 1)),
      }).catch(() => undefined);
    }
  }

  vote(caller: Identity, id: string, { decision, reason, trustSeconds }: NewVote): Promise<Approval> {
    const { workspace, subject } = caller;
    const { maxTrustSeconds } = this.settings;
    if (trustSeconds !== undefined && (decision === 'reject' || trustSeconds > maxTrustSeconds))
      throw new CapstanError(
        'invalid_request',
        `Trust goes with an approval, for at most ${maxTrustSeconds} s (policy.maxTrustSeconds).`,
      );
    return this.database.transaction(async (transaction, emit) => {
      await transaction.$executeRaw`SELECT FROM approvals WHERE id = ${id}::uuid FOR UPDATE`;
      const before = await find(transaction, caller, id);
      if (before.status !== 'pending')
        throw new CapstanError('conflict', `The approval is ${before.status}, and no longer pending.`);
      if (decision === 'approve' && [before.requestedBy, before.request.principal.id].includes(subject))
        throw new CapstanError('forbidden', 'Nobody can approve a request that they made, or that is about them.');
      if (decision === 'approve' && before.votes.some(({ by }) => by === subject))
        throw new CapstanError('conflict', 'You have approved this already. It needs another reviewer.');

      const vote = { decision, by: subject, at: new Date().toISOString(), reason, trustSeconds };
      const votes = [...before.votes, vote];
      const status = decision === 'reject' ? 'rejected' : votes.length >= before.approvers ? 'approved' : 'pending';
      // Similar requests are trusted for the shortest time that any approver gave.
      const trust = status === 'approved' ? Math.min(...votes.map((each) => each.trustSeconds ?? 0)) : 0;
      const data = { status, votes, trustedUntil: trust > 0 ? new Date(Date.now() + trust * 1000) : null };
      const approval = toApproval(await transaction.approval.update({ where: { id }, data }));
      emit(events.approvalReviewed, {
        workspace,
        actor: actorOf(caller),
        subject: id,
        data: { ...summaryOf(approval), vote, trustedUntil: approval.trustedUntil },
      });
      return approval;
    });
  }

  endTrust(caller: Identity, id: string): Promise<Approval> {
    return this.database.transaction(async (transaction, emit) => {
      const before = await find(transaction, caller, id);
      if (before.trustedUntil === undefined) return before;
      const approval = toApproval(await transaction.approval.update({ where: { id }, data: { trustedUntil: null } }));
      emit(events.approvalDistrusted, {
        workspace: caller.workspace,
        actor: actorOf(caller),
        subject: id,
        data: summaryOf(approval),
      });
      return approval;
    });
  }

  async expire(): Promise<void> {
    const where = { status: { in: ['pending', 'approved'] }, expiresAt: { lte: new Date() } };
    if (!(await this.database.prisma.approval.findFirst({ where, select: { id: true } }))) return;
    await this.database.transaction(async (transaction, emit) => {
      for (const row of await transaction.approval.updateManyAndReturn({ where, data: { status: 'expired' } }))
        emit(events.approvalExpired, { workspace: row.workspace, subject: row.id, data: summaryOf(toApproval(row)) });
    });
  }
}
