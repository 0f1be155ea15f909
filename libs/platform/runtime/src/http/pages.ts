import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyReply, FastifyRequest } from 'fastify';

const TYPES: Partial<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
};
// What the pages show comes from third parties. Even if markup got through, it could neither run nor load anything.
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const HEADERS = {
  'content-security-policy': POLICY,
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cross-origin-opener-policy': 'same-origin',
  vary: 'accept, accept-encoding',
};

/** Serves a single-page application from a folder. It returns undefined for a request that is not for a page or one of its files. */
export function pageServer(
  folder: string,
): (request: FastifyRequest, reply: FastifyReply) => Promise<FastifyReply> | undefined {
  const names = new Set(
    readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => TYPES[extname(name)]),
  );
  const packed = new Map<string, Buffer>();

  async function send(name: string, { headers }: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    // An asset's name holds its digest.
    reply.headers({
      ...HEADERS,
      'content-type': TYPES[extname(name)],
      'cache-control': name.startsWith('assets/') ? 'public, max-age=31536000, immutable' : 'no-cache',
    });
    if (!headers['accept-encoding']?.includes('gzip')) return reply.send(await readFile(join(folder, name)));
    if (!packed.has(name)) packed.set(name, await promisify(gzip)(await readFile(join(folder, name))));
    return reply.header('content-encoding', 'gzip').send(packed.get(name));
  }

  return (request, reply) => {
    const path = request.url.slice(1).replace(/\?.*/s, '');
    const isView =
      path === '' ||
      (request.headers.accept?.includes('text/html') === true && !/^(?:v\d|assets\/|\.well-known\/)/.test(path));
    if (!['GET', 'HEAD'].includes(request.method) || !(isView || names.has(path))) return undefined;
    return send(names.has(path) ? path : 'index.html', request, reply);
  };
}
