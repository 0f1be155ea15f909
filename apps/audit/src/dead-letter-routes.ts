import { DeadLetter, pageOf, PageQuery } from '@capstan/api';
import { events } from '@capstan/events';
import { actorOf, cutPage, decodeCursor, route, type Route, type ServiceContext } from '@capstan/runtime';
import { z } from 'zod';

export function deadLetterRoutes({ bus: { deadLetters }, publish }: ServiceContext): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/audit/dead-letters',
      summary: 'List the events that a consumer kept failing on',
      access: 'operator',
      query: PageQuery,
      response: pageOf(DeadLetter),
      async handle({ query: { limit, cursor } }) {
        const letters = await deadLetters.list(decodeCursor(cursor, z.int()) ?? 0, limit + 1);
        return cutPage(
          letters,
          limit,
          ({ id }) => id,
          (letter) => letter,
        );
      },
    }),
    route({
      method: 'POST',
      path: '/v1/audit/dead-letters/:id/replay',
      summary: 'Send a dead letter back to its consumer',
      access: 'operator',
      params: z.object({ id: z.coerce.number().int().positive() }),
      response: DeadLetter,
      async handle({ caller, params }) {
        const letter = await deadLetters.replay(params.id);
        const { id, consumer, subject } = letter;
        await publish(events.deadLetterReplayed, {
          workspace: caller.workspace,
          actor: actorOf(caller),
          data: { deadLetterId: id, consumer, subject },
        });
        return letter;
      },
    }),
  ];
}
