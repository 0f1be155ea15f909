import { AuditCheckpoint, Consistency, ConsistencyQuery, InclusionQuery, Receipt } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { consistencyPath, HASH_BYTES, inclusionPath, type Span } from '@capstan/merkle-log';
import { actorOf, route, type Route } from '@capstan/runtime';
import type { Transaction } from '../database.js';
import type { Signer } from '../keys/signer.js';
import { parseBody } from '../queries/views.js';
import type { Journal } from './journal.js';
import { hashesOf } from './proofs.js';
import { keyOf } from './terms.js';

const reading = { method: 'GET', access: ['auditor'] } as const;

export function logRoutes(prisma: Transaction, journal: Journal, signer: Signer): Route[] {
  const proofOf = async (workspace: string, path: Span[]): Promise<string[]> =>
    (await hashesOf(prisma, workspace, path)).map((hash) => hash.toString('base64'));
  return [
    route({
      ...reading,
      path: '/v1/audit/checkpoint',
      summary: 'The newest signed checkpoint',
      response: AuditCheckpoint,
      handle: ({ caller }) => journal.head(caller.workspace),
    }),
    route({
      ...reading,
      path: '/v1/audit/proofs/inclusion',
      summary: 'A receipt: an entry with the proof that the newest checkpoint holds it',
      query: InclusionQuery,
      response: Receipt,
      async handle({ caller: { workspace }, query }) {
        const { decisionId } = query;
        const where = decisionId === undefined ? { index: query.index } : { eventKey: keyOf(workspace, decisionId) };
        const row = await prisma.entry.findFirst({
          where: { workspace, ...where },
          select: { index: true, body: true, hashes: true },
        });
        if (!row)
          throw new CapstanError(
            'not_found',
            `The journal has no ${decisionId === undefined ? `entry ${String(query.index)}` : `decision ${decisionId}`}.`,
          );
        const [index, head] = [Number(row.index), await journal.head(workspace)];
        return {
          ...head,
          index,
          event: row.body === null ? null : parseBody(row.body),
          leafHash: Buffer.from(row.hashes.subarray(0, HASH_BYTES)).toString('base64'),
          hashes: await proofOf(workspace, inclusionPath(index, head.size)),
        };
      },
    }),
    route({
      ...reading,
      path: '/v1/audit/proofs/consistency',
      summary: 'The proof that the log at one size extends the log at an earlier one',
      query: ConsistencyQuery,
      response: Consistency,
      async handle({ caller: { workspace }, query }) {
        const checkpoint = await journal.head(workspace);
        const { from, to = checkpoint.size } = query;
        if (from > to || to > checkpoint.size)
          throw new CapstanError('invalid_request', `The sizes must rise, and the log has ${checkpoint.size} entries.`);
        return { from, to, hashes: await proofOf(workspace, consistencyPath(from, to)), checkpoint };
      },
    }),
    route({
      method: 'POST',
      path: '/v1/audit/key/rotate',
      summary: "Make a new signing key, and hand every workspace's log over to it",
      access: 'operator',
      response: AuditCheckpoint,
      async handle({ caller }) {
        await signer.rotate();
        await journal.inspect(actorOf(caller));
        return journal.head(caller.workspace);
      },
    }),
  ];
}
