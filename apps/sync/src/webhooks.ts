import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { Name, SyncRun, Webhook } from '@capstan/api';
import type { SecretBox } from '@capstan/crypto';
import { CapstanError } from '@capstan/errors';
import { events } from '@capstan/events';
import { actorOf, route, type Database, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { PrismaClient } from './generated/client.js';
import type { SourceQueries } from './source-queries.js';
import { sourceData, type SourceStore } from './source-store.js';

// GitHub sends no more than this.
const MAX_PAYLOAD_BYTES = 25 * 1024 * 1024;

/** For each forge's signature header, the value that it must have. */
const PROOFS: Record<string, (secret: string, signature: string) => string> = {
  'x-hub-signature-256': (_, signature) => `sha256=${signature}`,
  'x-hub-signature': (_, signature) => `sha256=${signature}`,
  'x-gitea-signature': (_, signature) => signature,
  'x-gitlab-token': (secret) => secret,
};

function isSigned(secret: string, headers: IncomingHttpHeaders, body: Buffer): boolean {
  const signature = createHmac('sha256', secret).update(body).digest('hex');
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return Object.entries(PROOFS).some(([header, expected]) =>
    timingSafeEqual(hash(String(headers[header] ?? '')), hash(expected(secret, signature))),
  );
}

export function webhookRoutes(
  database: Database<PrismaClient>,
  queries: SourceQueries,
  store: SourceStore,
  box: SecretBox,
): Route[] {
  return [
    route({
      method: 'POST',
      path: '/v1/sources/:name/webhook',
      summary: "Make the URL and secret for a source's push webhook; an earlier secret stops working",
      access: ['publisher'],
      params: z.object({ name: Name }),
      status: 201,
      response: Webhook,
      async handle({ caller, params: { name }, origin }) {
        const { workspace } = caller;
        const source = await queries.find(workspace, name);
        const secret = randomBytes(32).toString('hex');
        await database.transaction(async (transaction, emit) => {
          await transaction.source.updateMany({
            where: { id: source.id },
            data: { webhookSecret: box.seal(secret, `${source.id} webhook`) },
          });
          emit(events.sourceChanged, {
            workspace,
            actor: actorOf(caller),
            subject: name,
            data: { ...sourceData(source), changed: ['webhook'] },
          });
        });
        return { url: `${origin}/v1/sources/-/webhooks/${source.id}`, secret };
      },
    }),
    route({
      method: 'POST',
      path: '/v1/sources/-/webhooks/:id',
      summary: 'Start a sync, for a push webhook signed as GitHub, Gitea, Bitbucket or GitLab does it',
      access: ['publisher'],
      alsoOpen: {
        description: 'to a signed request',
        when: ({ headers }: { headers: IncomingHttpHeaders }) =>
          Object.keys(PROOFS).some((header) => header in headers),
      },
      params: z.object({ id: z.uuid() }),
      body: 'application/json',
      bodyLimit: { bytes: MAX_PAYLOAD_BYTES },
      status: 202,
      response: SyncRun.pick({ id: true, status: true, reason: true }),
      async handle({ params: { id }, headers, body }) {
        const source = await database.prisma.source.findUnique({ where: { id } });
        // The payload is never read: a replay can do no more than ask whether the source has changed.
        if (!source?.webhookSecret || !isSigned(box.open(source.webhookSecret, `${id} webhook`), headers, body)) {
          throw new CapstanError('unauthenticated', "The signature does not match this webhook's secret.");
        }
        return store.requestRun(source, `Webhook:${source.name}`, 'webhook');
      },
    }),
  ];
}
