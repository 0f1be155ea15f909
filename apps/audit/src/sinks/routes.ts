import { Name, pageOf, Sink, SinkInput } from '@capstan/api';
import { route, type Route } from '@capstan/runtime';
import { z } from 'zod';
import type { SinkStore } from './sink-store.js';

const ofOne = {
  path: '/v1/audit/sinks/:name',
  access: ['admin'],
  params: z.object({ name: Name }),
  response: Sink,
} as const;

export function sinkRoutes(sinks: SinkStore): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/audit/sinks',
      summary: 'List the sinks, with how far behind each is',
      access: ['auditor'],
      response: pageOf(Sink),
      handle: async ({ caller }) => ({ items: await sinks.list(caller.workspace) }),
    }),
    route({
      ...ofOne,
      method: 'PUT',
      summary: 'Create or replace a sink',
      body: SinkInput,
      handle: ({ caller, params, body }) => sinks.set(caller, params.name, body),
    }),
    route({
      ...ofOne,
      method: 'DELETE',
      summary: 'Remove a sink',
      handle: ({ caller, params }) => sinks.remove(caller, params.name),
    }),
  ];
}
