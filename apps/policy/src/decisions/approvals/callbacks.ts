import { createHmac } from 'node:crypto';
import { signedHeaders, toSigningSecret, type SecretBox } from '@capstan/crypto';
import { messageOf } from '@capstan/errors';
import { checkTarget, Outbound } from '@capstan/outbound';
import type { Logger } from '@capstan/runtime';
import type { PolicyDatabase } from '../../database.js';
import type { Approval as Row } from '../../generated/client.js';
import { summaryOf, toApproval } from './view.js';

const MAX_ATTEMPTS = 12;
const TIMEOUT_SECONDS = 10;

/** Reports how an approval ended to the URL registered for it, by a signed POST with retries. */
export class Callbacks {
  constructor(
    private readonly database: PolicyDatabase,
    private readonly serviceSecret: string,
    private readonly box: SecretBox,
    private readonly log: Logger,
  ) {}

  /** Stores the URL to call when the approval ends. Returns the secret that will sign the call. */
  async register(id: string, url: string): Promise<string> {
    checkTarget(url);
    await this.database.prisma.approval.update({
      where: { id },
      data: {
        callbackUrl: null,
        sealedCallbackUrl: this.box.seal(url, id),
        callbackAt: new Date(),
        callbackAttempts: 0,
      },
      select: { id: true },
    });
    return this.secretOf(id);
  }

  /** Encrypts the callback URLs that release 0.1.0 stored in clear. */
  async sealClearUrls(): Promise<void> {
    const { approval } = this.database.prisma;
    for (const { id, callbackUrl } of await approval.findMany({
      where: { callbackUrl: { not: null } },
      select: { id: true, callbackUrl: true },
    }))
      await approval.updateMany({
        where: { id, callbackUrl },
        data: { callbackUrl: null, sealedCallbackUrl: this.box.seal(callbackUrl ?? '', id) },
      });
  }

  async deliverDue(signal: AbortSignal): Promise<void> {
    // Moving the time ahead claims a call for this replica, and is also its next try if this one fails.
    // No try is put off for an hour, so a later time came from a clock that was ahead.
    const due = await this.database.prisma.$queryRaw<Row[]>`
      UPDATE approvals SET "callbackAttempts" = "callbackAttempts" + 1,
        "callbackAt" = CASE WHEN "callbackAttempts" + 1 < ${MAX_ATTEMPTS} THEN now() + interval '1 second' * power(2, "callbackAttempts" + 1) END
      WHERE id IN (
        SELECT id FROM approvals WHERE ("callbackAt" <= now() OR "callbackAt" > now() + interval '1 hour') AND status <> 'pending'
        LIMIT 50 FOR UPDATE SKIP LOCKED)
      RETURNING *`;
    await Promise.all(due.map((row) => this.deliver(row, signal)));
  }

  private secretOf(id: string): string {
    return toSigningSecret(createHmac('sha256', this.serviceSecret).update(`approval callback ${id}`).digest());
  }

  private async deliver(row: Row, signal: AbortSignal): Promise<void> {
    const { id, callbackUrl, sealedCallbackUrl } = row;
    const body = JSON.stringify({
      type: 'capstan.approval.ended',
      timestamp: new Date().toISOString(),
      data: summaryOf(toApproval(row)),
    });
    const outbound = new Outbound({ connectSeconds: TIMEOUT_SECONDS, maxBytes: 0, signal });
    try {
      const url = callbackUrl ?? this.box.open(sealedCallbackUrl ?? '', id);
      const response = await outbound.post(url, signedHeaders(this.secretOf(id), id, body), body);
      if (!response.ok) throw new Error(`it answered ${response.status}`);
      await this.database.prisma.approval.update({ where: { id }, data: { callbackAt: null }, select: { id: true } });
    } catch (error) {
      this.log.warn({ approval: id, cause: messageOf(error) }, "An approval's callback failed");
    } finally {
      await outbound.close();
    }
  }
}
