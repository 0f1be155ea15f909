import { randomUUID } from 'node:crypto';
import type { ExceptionQuery, Identity, NewException, Page, ScanException } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { events, type DataOf } from '@capstan/events';
import { actorOf, cutPage, decodeCursor } from '@capstan/runtime';
import { UNFINISHED } from '@capstan/scan-report';
import { z } from 'zod';
import { lockExceptions, type ScannerDatabase, type Transaction } from './database.js';
import type { Exception } from './generated/client.js';

const DAY_MS = 86_400_000;

function toException({
  id,
  ref,
  digest,
  rule,
  reason,
  createdBy,
  createdAt,
  expiresAt,
  revokedAt,
}: Exception): ScanException {
  return {
    id,
    ref,
    digest,
    rule,
    reason,
    createdBy,
    createdAt: createdAt.toISOString(),
    expiresAt: expiresAt.toISOString(),
    revokedAt: revokedAt?.toISOString(),
  };
}

/** Makes the versions with this digest due at time zero, which puts them ahead of any full rescan. */
async function makeDue(transaction: Transaction, workspace: string, digest: string): Promise<void> {
  await transaction.target.updateMany({
    where: { workspace, digest },
    data: { dueAt: new Date(0), queuedUntil: null },
  });
}

const toEventData = ({ id, ...rest }: ScanException): DataOf<typeof events.exceptionGranted> => ({
  exceptionId: id,
  ...rest,
});

/**
 * Grants, revokes and lists exceptions, each of which suppresses one rule's findings in one content until it expires.
 */
export class Exceptions {
  constructor(
    private readonly database: ScannerDatabase,
    private readonly maxDays: number,
  ) {}

  grant(caller: Identity, { digest, rule, reason, ...given }: NewException): Promise<ScanException> {
    const { workspace } = caller;
    const expiresAt = new Date(given.expiresAt);
    const lifetime = expiresAt.getTime() - Date.now();
    if (lifetime <= 0 || lifetime > this.maxDays * DAY_MS)
      throw new CapstanError(
        'invalid_request',
        `An exception must expire in the future, and within ${this.maxDays} days (scanner.maxExceptionDays).`,
      );
    if (rule === UNFINISHED)
      throw new CapstanError(
        'invalid_request',
        'What was not scanned cannot be excepted. A reviewer can approve the version instead.',
      );

    return this.database.transaction(async (transaction, emit) => {
      await lockExceptions(transaction, workspace, 'sole');
      const versions = await transaction.target.findMany({ where: { workspace, digest }, select: { versionId: true } });
      const scan = await transaction.scan.findFirst({
        where: {
          versionId: { in: versions.map(({ versionId }) => versionId) },
          isLatest: true,
          findings: { some: { rule } },
        },
        select: { ref: true },
      });
      if (!scan) throw new CapstanError('not_found', `No scan of that content has a finding of the rule ${rule}.`);
      const data = {
        id: randomUUID(),
        workspace,
        ref: scan.ref,
        digest,
        rule,
        reason,
        createdBy: caller.subject,
        expiresAt,
      };
      const exception = toException(await transaction.exception.create({ data }));
      await makeDue(transaction, workspace, digest);
      emit(events.exceptionGranted, {
        workspace,
        actor: actorOf(caller),
        subject: scan.ref,
        data: toEventData(exception),
      });
      return exception;
    });
  }

  revoke(caller: Identity, id: string): Promise<ScanException> {
    const { workspace } = caller;
    return this.database.transaction(async (transaction, emit) => {
      await lockExceptions(transaction, workspace, 'sole');
      const found = await transaction.exception.findFirst({ where: { workspace, id } });
      if (!found) throw new CapstanError('not_found', `There is no exception ${id}.`);
      if (found.revokedAt) return toException(found);
      const exception = toException(
        await transaction.exception.update({ where: { id }, data: { revokedAt: new Date() } }),
      );
      await makeDue(transaction, workspace, found.digest);
      emit(events.exceptionRevoked, {
        workspace,
        actor: actorOf(caller),
        subject: found.ref,
        data: toEventData(exception),
      });
      return exception;
    });
  }

  async list(workspace: string, { all, limit, cursor }: ExceptionQuery): Promise<Page<ScanException>> {
    const rows = await this.database.prisma.exception.findMany({
      where: {
        workspace,
        ...(all ? {} : { revokedAt: null, expiresAt: { gt: new Date() } }),
        sequence: { lt: decodeCursor(cursor, z.int()) },
      },
      orderBy: { sequence: 'desc' },
      take: limit + 1,
    });
    return cutPage(rows, limit, ({ sequence }) => Number(sequence), toException);
  }
}
