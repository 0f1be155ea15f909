import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { namespaceOfRepository } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { looksLikeGit, parseGitLocation } from '@capstan/git-url';
import { checkAddresses } from '@capstan/outbound';
import { formatBytes } from '@capstan/text';
import { withAbort, withDeadline } from '../../deadlines.js';
import type { FetchContext, SourceAdapter, SourceSpec } from '../adapter.js';
import { runGit } from './command.js';
import { LfsDownloads } from './lfs/store.js';
import { transferFor } from './lfs/transfers.js';
import { ObjectReader } from './object-reader.js';
import { askForRefs, runRemoteGit } from './remote.js';
import { readSignatures } from './signatures.js';
import { readCommitTree } from './tree.js';

const MAX_REF_SEGMENTS = 6;

const isCommit = (ref: string): boolean => /^[0-9a-f]{7,40}$/i.test(ref);

/** In a web URL, a branch with slashes cannot be told from the path after it, so each split is a candidate. */
function splitsOf({ ref = 'HEAD', path = '' }: SourceSpec): { ref: string; path: string | undefined }[] {
  const segments = ref === 'HEAD' ? [] : path.split('/').filter(Boolean);
  const longer = segments.slice(0, MAX_REF_SEGMENTS).map((_, last) => ({
    ref: [ref, ...segments.slice(0, last + 1)].join('/'),
    path: segments.slice(last + 1).join('/') || undefined,
  }));
  return [{ ref, path: path || undefined }, ...longer];
}

export async function probe(spec: SourceSpec, context: FetchContext): Promise<{ revision: string; spec: SourceSpec }> {
  const { idleTimeoutSeconds } = context.settings.sync;
  const silence = new CapstanError(
    'source_failed',
    `The repository did not answer within ${idleTimeoutSeconds} s (sync.idleTimeoutSeconds).`,
  );
  const candidates = splitsOf(spec).flatMap(({ ref, path }) =>
    [ref, `refs/tags/${ref}`, `refs/heads/${ref}`].map((name) => ({ name, path })),
  );
  // Asked even for a pinned commit, so that an unreachable server fails by the short deadline.
  const output = await withDeadline(context.signal, idleTimeoutSeconds, silence, (signal) =>
    runRemoteGit(spec.location, (url) => ['ls-remote', '--', url, ...candidates.map(({ name }) => name)], {
      ...context,
      signal,
    }),
  );

  const advertised = new Map(
    output
      .toString()
      .split('\n')
      .map((line) => [line.split('\t')[1], line.split('\t')[0]]),
  );
  const { ref = 'HEAD' } = spec;
  // A branch named like a full commit id must not stand in for that commit.
  const found = ref.length === 40 && isCommit(ref) ? undefined : candidates.find(({ name }) => advertised.has(name));
  if (found)
    return { revision: advertised.get(found.name) ?? '', spec: { ...spec, ref: found.name, path: found.path } };
  if (isCommit(ref)) return { revision: ref.toLowerCase(), spec: { ...spec, ref: ref.toLowerCase() } };

  // A login page looks like an empty repository to git. This request follows any redirect.
  if (/^https?:/.test(spec.location) && !context.allowedHosts)
    await context.http.check(await askForRefs(spec.location, context));
  throw new CapstanError(
    'source_failed',
    `The repository ${ref === 'HEAD' ? 'has no commits on its default branch' : `has no branch or tag "${ref}"`}.`,
  );
}

async function packedBytes(repository: string): Promise<number> {
  const packs = join(repository, 'objects/pack');
  const sizes = (await readdir(packs)).map((name) =>
    stat(join(packs, name)).then(
      ({ size }) => size,
      () => 0,
    ),
  );
  return (await Promise.all(sizes)).reduce((sum, size) => sum + size, 0);
}

/** Returns the URL that answered, which is another if the repository has moved. */
async function fetchRef({ location, ref = 'HEAD' }: SourceSpec, context: FetchContext): Promise<string> {
  let answering = location;
  // With an unpack limit of 1 everything stays in one pack, whose size `download` watches.
  const fetch = (options: string[], refs: string[]): Promise<Buffer> =>
    runRemoteGit(
      location,
      (url) => {
        answering = url;
        return [
          '--git-dir=.',
          '-c',
          'fetch.unpackLimit=1',
          'fetch',
          '--quiet',
          '--no-tags',
          ...options,
          '--',
          url,
          ...refs,
        ];
      },
      context,
    );
  try {
    await fetch(['--depth=1'], [ref]);
  } catch (error) {
    if (!(error instanceof CapstanError) || context.signal.aborted) throw error;
    // Fall back to a full fetch. No server gives a commit by a short id, some not by a full one, and a plain web server
    // makes no shallow pack.
    if (isCommit(ref)) await fetch([], ['refs/heads/*:refs/all/heads/*', 'refs/tags/*:refs/all/tags/*']);
    else if (error.message.includes('shallow')) await fetch([], [ref]);
    else throw error;
  }
  return answering;
}

async function download(spec: SourceSpec, context: FetchContext): Promise<string> {
  const { sourceBytes } = context.settings.limits;
  const { scratch, tally } = context;
  const subject = tally.bytes === 0 ? 'The repository is' : 'With this repository the source is';
  const tooLarge = new CapstanError(
    'limit_exceeded',
    `${subject} over ${formatBytes(sourceBytes)} (limits.sourceBytes).`,
  );
  const measure = (): Promise<number> => packedBytes(scratch).catch(() => 0);
  const isTooLarge = (bytes: number): boolean => tally.bytes + bytes > sourceBytes;

  const url = await withAbort(context.signal, (signal, abort) => {
    const meter = setInterval(() => void measure().then((bytes) => isTooLarge(bytes) && abort(tooLarge)), 250);
    return fetchRef(spec, { ...context, signal }).finally(() => clearInterval(meter));
  });
  const bytes = await measure();
  if (isTooLarge(bytes)) throw tooLarge;
  tally.bytes += bytes;
  return url;
}

export const git: SourceAdapter = {
  type: 'git',
  recognises: looksLikeGit,
  describe(location) {
    const {
      remote: { url, protocol, host, path: repository },
      ref,
      path,
      name,
      username,
    } = parseGitLocation(location);
    checkAddresses(host);
    return {
      location: url,
      ref,
      path,
      select: name,
      username,
      namespace: namespaceOfRepository(host, repository),
      isLocal: protocol === 'file',
    };
  },
  async isServedAt(location, context) {
    const response = await askForRefs(location, context);
    // Git servers ask for Basic credentials, which the worker may have where the source has none.
    if (response.status === 401) {
      await response.body?.cancel();
      return /^basic/i.test(response.headers.get('www-authenticate') ?? '') && context.credentials.token === undefined;
    }
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      const head = Buffer.from(chunk);
      return (
        response.ok && /^([0-9a-f]{4}(# service=git|version 2)|[0-9a-f]{40}\t)/.test(head.toString('latin1', 0, 100))
      );
    }
    return false;
  },
  probe,
  async fetch(spec, context) {
    await runGit(['init', '--quiet', '--bare', '--template=', '.'], context);
    const url = await download(spec, context);
    const pinned = spec.ref !== undefined && isCommit(spec.ref) ? spec.ref : undefined;
    const ids = await runGit(
      ['--git-dir=.', 'rev-parse', pinned ?? 'FETCH_HEAD', `${pinned ?? 'FETCH_HEAD'}^{commit}`],
      context,
    ).catch((error: unknown) => {
      throw pinned && !context.signal.aborted
        ? new CapstanError('source_failed', `The repository has no branch, tag or single commit "${pinned}".`)
        : error;
    });
    const [fetched = '', commit = ''] = ids.toString().split('\n');

    const lfs = new LfsDownloads(transferFor(spec.location, url, commit, context), context);
    const objects = new ObjectReader(context);
    try {
      return {
        tree: { ...(await readCommitTree(commit, objects, context)), lfs },
        commit,
        gitSignatures: await readSignatures(fetched, commit, context),
        revision: pinned ?? fetched,
        isWorthRetrying: () => lfs.hasFailed,
        close: () => objects.close(),
      };
    } catch (error) {
      objects.close();
      throw error;
    }
  },
};
