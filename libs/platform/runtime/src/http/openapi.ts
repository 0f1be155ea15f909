import { Problem } from '@capstan/api';
import { packageVersion } from '@capstan/locations';
import swagger from '@fastify/swagger';
import type { FastifyInstance, FastifySchema } from 'fastify';
import { jsonSchemaTransform, jsonSchemaTransformObject } from 'fastify-type-provider-zod';
import { z } from 'zod';
import type { Route } from './route.js';

function describeAccess({ access }: Route): string {
  if (access === 'public') return 'Needs no credential.';
  if (access === 'authenticated') return 'Any role.';
  if (access === 'operator') return 'Admins of the default workspace.';
  return `Roles: ${[...new Set([...access, 'admin'])].join(', ')}.`;
}

export function schemaOf(route: Route): FastifySchema {
  const { summary, path, params, query, body, response, status = 200 } = route;
  const success =
    typeof response === 'string'
      ? { content: { [response]: { schema: z.string().meta({ format: 'binary' }) } } }
      : response;
  return {
    summary,
    description: describeAccess(route) + (route.alsoOpen ? ` Also open ${route.alsoOpen.description}.` : ''),
    tags: [/^\/v1\/([^/]+)/.exec(path)?.[1] ?? (route.plainErrors ? 'protocols' : 'server')],
    ...(route.access === 'public' ? { security: [] } : {}),
    ...(params ? { params } : {}),
    ...(query ? { querystring: query } : {}),
    ...(typeof body === 'string' ? { consumes: [body] } : {}),
    ...(body ? { body: typeof body === 'string' ? z.unknown().meta({ type: 'string', format: 'binary' }) : body } : {}),
    response: {
      [status]: success,
      default: route.plainErrors
        ? z.object({ error: route.errorBody ? z.looseObject({ message: z.string() }) : z.string(), code: z.string() })
        : { content: { 'application/problem+json': { schema: Problem } } },
    },
  };
}

export async function registerOpenApi(app: FastifyInstance): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Capstan', version: packageVersion(), license: { name: 'Apache-2.0' } },
      components: { securitySchemes: { key: { type: 'http', scheme: 'bearer' } } },
      security: [{ key: [] }],
    },
    transform: jsonSchemaTransform,
    transformObject: jsonSchemaTransformObject,
  });
}
