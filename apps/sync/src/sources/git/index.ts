import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { CapstanError } from '@capstan/errors';
import { formatBytes } from '@capstan/text';
import { withDeadline, withAbort } from '../../deadlines.js';
import type { FetchContext, SourceAdapter, SourceSpec } from '../adapter.js';
import { runGit } from './command.js';
import { checkRef, describeGitLocation, looksLikeGit } from './location.js';
import { ObjectReader } from './object-reader.js';
import { readCommitTree } from './tree.js';

const isCommit = (ref: string): boolean => /^[0-9a-f]{40}$/i.test(ref);

async function probe({ location, ref = 'HEAD' }: SourceSpec, context: FetchContext): Promise<string> {
  const { connectSeconds } = context.settings.sync;
  const silence = new CapstanError(
    'source_failed',
    `The repository did not answer within ${connectSeconds} s (sync.connectSeconds).`,
  );
  // Asked even for a pinned commit, so that an unreachable server fails by the short deadline.
  const names = isCommit(ref) ? ['HEAD'] : [ref, `refs/tags/${ref}`, `refs/heads/${ref}`];
  const output = await withDeadline(context.signal, connectSeconds, silence, (signal) =>
    runGit(['ls-remote', '--', location, ...names], { ...context, signal }),
  );
  if (isCommit(ref)) return ref.toLowerCase();

  const advertised = new Map(
    output
      .toString()
      .split('\n')
      .map((line) => [line.split('\t')[1], line.split('\t')[0]]),
  );
  const revision = names.map((name) => advertised.get(name)).find(Boolean);
  if (revision) return revision;
  const cause =
    ref === 'HEAD'
      ? 'has no commits on its default branch'
      : `has no branch or tag "${ref}" (a commit needs all 40 digits)`;
  throw new CapstanError('source_failed', `The repository ${cause}.`);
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

async function download({ location, ref = 'HEAD' }: SourceSpec, context: FetchContext): Promise<void> {
  const { sourceBytes } = context.settings.limits;
  const tooLarge = new CapstanError(
    'limit_exceeded',
    `The repository is over ${formatBytes(sourceBytes)} (limits.sourceBytes).`,
  );
  const isTooLarge = async (): Promise<boolean> => (await packedBytes(context.scratch).catch(() => 0)) > sourceBytes;

  await withAbort(context.signal, async (signal, abort) => {
    const meter = setInterval(() => void isTooLarge().then((is) => is && abort(tooLarge)), 250);
    // With an unpack limit of 1 everything stays in one pack, which the meter can watch.
    const fetch = (...depth: string[]): Promise<Buffer> =>
      runGit(
        ['--git-dir=.', '-c', 'fetch.unpackLimit=1', 'fetch', '--quiet', '--no-tags', ...depth, '--', location, ref],
        { ...context, signal },
      );
    try {
      await fetch('--depth=1').catch((error: unknown) => {
        // A plain web server cannot make a shallow pack.
        if (error instanceof CapstanError && error.message.includes('shallow')) return fetch();
        throw error;
      });
    } finally {
      clearInterval(meter);
    }
  });
  if (await isTooLarge()) throw tooLarge;
}

export const git: SourceAdapter = {
  type: 'git',
  recognises: looksLikeGit,
  describe({ location, ref }) {
    if (ref !== undefined) checkRef(ref);
    return describeGitLocation(location);
  },
  probe,
  async fetch(spec, context) {
    await runGit(['init', '--quiet', '--bare', '--template=', '.'], context);
    await download(spec, context);
    const ids = await runGit(['--git-dir=.', 'rev-parse', 'FETCH_HEAD', 'FETCH_HEAD^{commit}'], context);
    const [revision, commit = ''] = ids.toString().split('\n');

    const objects = new ObjectReader(context);
    try {
      return { tree: await readCommitTree(commit, objects, context), commit, revision, close: () => objects.close() };
    } catch (error) {
      objects.close();
      throw error;
    }
  },
};
