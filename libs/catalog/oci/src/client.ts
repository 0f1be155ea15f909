import { contentDigest, byPrecedence } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { checkTarget, failureOf, type Outbound, type OutboundRequest, type Response } from '@capstan/outbound';
import { z } from 'zod';
import { MEDIA_TYPES, type Artifact, type Blob } from './artifact.js';
import { nextLinkIn } from './next-link.js';
import type { OciReference } from './reference.js';

const MAX_MANIFEST_BYTES = 1024 * 1024;
const MAX_TAG_PAGES = 100;
const ACCEPT = [MEDIA_TYPES.index, MEDIA_TYPES.manifest, 'application/vnd.docker.distribution.manifest.v2+json'].join(
  ', ',
);

const Descriptor = z.object({ mediaType: z.string(), digest: z.string().regex(/^sha256:[a-f0-9]{64}$/) });
const Manifest = z.object({
  manifests: z.array(Descriptor).optional(),
  layers: z.array(Descriptor).optional(),
  annotations: z.record(z.string(), z.string()).default({}),
});
const Token = z.object({ token: z.string().optional(), access_token: z.string().optional() });
const Tags = z.object({ tags: z.array(z.string()).nullish() });

export interface OciCredentials {
  username?: string | undefined;
  token?: string | undefined;
}

export interface Resolved {
  /** The digest of the manifest or index that the tag names. */
  digest: string;
  layer: string;
  name: string | undefined;
  version: string | undefined;
}

const invalid = (message: string): CapstanError => new CapstanError('invalid_content', message);

function parsed<Value>(schema: z.ZodType<Value>, value: unknown, what: string): Value {
  const result = schema.safeParse(value);
  if (!result.success) throw invalid(`The registry's ${what} is not in the OCI format.`);
  return result.data;
}

/** A client of the OCI distribution API, for one repository. */
export class OciClient {
  private authorization: string | undefined;

  constructor(
    private readonly http: Outbound,
    private readonly reference: OciReference,
    private readonly credentials: OciCredentials = {},
  ) {}

  /** Resolves the reference to its layer. Without a tag, uses `latest`, or else the highest version. */
  async resolve(): Promise<Resolved> {
    const top = await this.manifest(this.reference.revision ?? (await this.defaultTag()));
    // Every platform of a skill has the same layer.
    const [first] = top.manifests ?? [];
    const { layers = [], annotations } = first ? await this.manifest(first.digest) : top;
    const [layer, ...others] = layers;
    if (!layer?.mediaType.includes('tar') || others.length > 0)
      throw invalid('The artifact is not a skill or a plugin: expected exactly one tar layer.');
    const annotation = (key: string): string | undefined =>
      annotations[`dev.toolhive.skills.${key}`] ?? annotations[`dev.toolhive.plugins.${key}`];
    return { digest: top.digest, layer: layer.digest, name: annotation('name'), version: annotation('version') };
  }

  async blob(digest: string, maxBytes: number): Promise<Buffer> {
    return verified(await this.http.read(await this.send(`blobs/${digest}`), maxBytes), digest);
  }

  async push({ index, manifests, blobs }: Artifact, tag: string): Promise<void> {
    for (const blob of blobs) await this.upload(blob);
    for (const manifest of manifests)
      await this.put(`manifests/${manifest.digest}`, manifest.mediaType, manifest.content);
    await this.put(`manifests/${tag}`, index.mediaType, index.content);
  }

  private async manifest(revision: string): Promise<z.output<typeof Manifest> & { digest: string }> {
    const content = await this.http.read(
      await this.send(`manifests/${revision}`, { headers: { accept: ACCEPT } }),
      MAX_MANIFEST_BYTES,
    );
    if (revision.startsWith('sha256:')) verified(content, revision);
    const json: unknown = await new globalThis.Response(content).json().catch(() => undefined);
    return { ...parsed(Manifest, json, 'manifest'), digest: contentDigest(content) };
  }

  private async defaultTag(): Promise<string> {
    const tags: string[] = [];
    for (let next: string | undefined = 'tags/list', page = 0; next && page < MAX_TAG_PAGES; page++) {
      const response = await this.send(next);
      tags.push(...(parsed(Tags, await this.http.json(response), 'tag list').tags ?? []));
      next = nextLinkIn(response.headers.get('link') ?? '');
    }
    const [highest] = tags.map((version) => ({ version, publishedAt: new Date(0) })).sort(byPrecedence);
    if (!highest) throw invalid('The repository has no tags.');
    return tags.includes('latest') ? 'latest' : encodeURIComponent(highest.version);
  }

  private async upload({ digest, content }: Blob): Promise<void> {
    if ((await this.send(`blobs/${digest}`, { method: 'HEAD' })).ok) return;
    const started = await this.send('blobs/uploads/', { method: 'POST' });
    await started.body?.cancel();
    const location = started.headers.get('location');
    if (!started.ok || !location) throw failureOf(started);
    const url = checkTarget(location, new URL(started.url));
    await this.put(`${url.href}${url.search ? '&' : '?'}digest=${digest}`, 'application/octet-stream', content);
  }

  private async put(path: string, type: string, body: Buffer): Promise<void> {
    const response = await this.send(path, { method: 'PUT', headers: { 'content-type': type }, body });
    await response.body?.cancel();
    if (!response.ok) throw failureOf(response);
  }

  private async send(path: string, request: OutboundRequest = {}): Promise<Response> {
    const { origin, repository } = this.reference;
    const url = new URL(path, `${origin}/v2/${repository}/`);
    const attempt = (): Promise<Response> =>
      this.http.send(url, {
        ...request,
        headers: {
          ...request.headers,
          ...(this.authorization && url.origin === origin ? { authorization: this.authorization } : {}),
        },
      });

    const response = await attempt();
    // Only the registry itself may ask for the credentials, not a store that it redirected to.
    if (response.status !== 401 || new URL(response.url).origin !== origin) return response;
    await response.body?.cancel();
    await this.authenticate(response.headers.get('www-authenticate') ?? '');
    return attempt();
  }

  private async authenticate(challenge: string): Promise<void> {
    const { username = 'token', token } = this.credentials;
    const basic = token === undefined ? undefined : `Basic ${Buffer.from(`${username}:${token}`).toString('base64')}`;
    const { realm, ...parameters } = Object.fromEntries(
      [...challenge.matchAll(/(realm|service|scope)="([^"]*)"/g)].map(([, key = '', value = '']) => [key, value]),
    );
    if (!/^bearer/i.test(challenge) || realm === undefined) {
      this.authorization = basic;
      return;
    }
    const url = checkTarget(realm, new URL(this.reference.origin));
    for (const [key, value] of Object.entries(parameters)) url.searchParams.set(key, value);
    const granted = parsed(
      Token,
      await this.http.json(await this.http.send(url, { headers: basic ? { authorization: basic } : {} })),
      'token',
    );
    this.authorization = `Bearer ${granted.token ?? granted.access_token ?? ''}`;
  }
}

function verified(content: Buffer, digest: string): Buffer {
  if (contentDigest(content) !== digest) throw invalid(`The registry sent other content than ${digest}.`);
  return content;
}
