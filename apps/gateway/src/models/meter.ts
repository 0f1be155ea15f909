import { randomUUID } from 'node:crypto';
import { ModelProvider, TokenUsage, type Identity } from '@capstan/api';
import { events, type DataOf } from '@capstan/events';
import type { usageProto } from '@capstan/grpc';
import { actorOf, type Database, type EventOptions, type Peer, type ServiceContext } from '@capstan/runtime';
import { maskSecrets } from '@capstan/secrets';
import { truncate } from '@capstan/text';
import type { Caller } from '../exchange.js';
import type { PrismaClient } from '../generated/client.js';
import type { ModelCall, UsageMeter } from './ports.js';

type CallEvent = EventOptions<DataOf<typeof events.modelCalled>> & { id: string };

/** A call's event, and the names that budgets match. The event has those names masked. */
interface MeteredCall {
  event: CallEvent;
  principal: string;
  model: string;
}

const RETRY_BATCH = 500;
const payerOf = ({ workspace, subject }: Identity): string => `${workspace} ${subject}`;
const recordable = (text: string): string => truncate(maskSecrets(text), 1000);

/** Has each model call charged and published. One that the policy service cannot take waits in the database. */
export class Meter implements UsageMeter {
  private readonly recording = new Set<Promise<void>>();
  private readonly charging = new Map<string, Promise<unknown>>();

  constructor(
    private readonly policy: Peer<typeof usageProto.UsageServiceService>,
    private readonly database: Database<PrismaClient>,
    private readonly context: Pick<ServiceContext, 'publish' | 'log' | 'metrics'>,
  ) {
    // A series that first appears with its first call would hide that call from `rate()`.
    for (const provider of ModelProvider.options) {
      context.metrics.modelCalls.zero({ provider, outcome: 'success' });
      for (const kind of TokenUsage.keyof().options) context.metrics.modelTokens.inc({ provider, kind }, 0);
    }
  }

  record({ identity, traceparent }: Caller, call: ModelCall): Promise<void> {
    const { log, metrics, publish } = this.context;
    const { proxy, provider, outcome, usage, durationMs } = call;
    const [model, session] = [recordable(call.model), call.session && recordable(call.session)];
    const event = {
      id: randomUUID(),
      workspace: identity.workspace,
      actor: actorOf(identity),
      traceparent,
      subject: model,
      data: { proxy, provider, model, outcome, decisionId: call.decisionId, session, usage, durationMs },
    };
    metrics.modelCalls.observe({ provider, outcome }, durationMs / 1000);
    for (const [kind, count] of Object.entries(usage ?? {}))
      if (count > 0) metrics.modelTokens.inc({ provider, kind }, count);

    const metered = { event, principal: identity.subject, model: call.model };
    const recording = this.trackCharge(identity, this.charge(metered))
      .then((priced) => publish(events.modelCalled, priced))
      .catch(async (error: unknown) => {
        log.warn({ err: error }, "A model call's usage will be charged later");
        await this.database.prisma.unchargedCall.create({ data: { id: event.id, body: JSON.stringify(metered) } });
      })
      .catch((error: unknown) => log.error({ err: error, call: event.data }, "A model call's usage was lost"))
      .finally(() => this.recording.delete(recording));
    this.recording.add(recording);
    return recording;
  }

  async charged({ identity }: Caller): Promise<void> {
    await this.charging.get(payerOf(identity));
  }

  /** Charges the calls that had to wait, oldest first. */
  async retry(): Promise<void> {
    const { prisma } = this.database;
    for (const { id } of await prisma.unchargedCall.findMany({
      select: { id: true },
      orderBy: { createdAt: 'asc' },
      take: RETRY_BATCH,
    }))
      await this.database.transaction(async (transaction, emit) => {
        // The delete keeps other replicas off the row, and is undone if the charge fails.
        const [row] = await transaction.$queryRaw<{ body: string }[]>`
          DELETE FROM uncharged_calls WHERE id = ${id}::uuid RETURNING body`;
        if (row) emit(events.modelCalled, await this.charge(JSON.parse(row.body) as MeteredCall));
      });
  }

  /** Waits for what is being recorded, at shutdown. */
  async drain(): Promise<void> {
    await Promise.all(this.recording);
  }

  private trackCharge(identity: Identity, charge: Promise<CallEvent>): Promise<CallEvent> {
    const payer = payerOf(identity);
    const all: Promise<unknown> = Promise.allSettled([this.charging.get(payer), charge]).then(
      () => this.charging.get(payer) === all && this.charging.delete(payer),
    );
    this.charging.set(payer, all);
    return charge;
  }

  /** Returns the call's event, with its cost. */
  private async charge({ event, principal, model }: MeteredCall): Promise<CallEvent> {
    const { id, workspace, traceparent, data } = event;
    if (!data.usage) return event;
    const usageJson = JSON.stringify(data.usage);
    const { cost } = await this.policy.chargeModelCall({ id, workspace, principal, model, usageJson }, { traceparent });
    return { ...event, data: { ...data, cost } };
  }
}
