import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { BlobStore } from '../../blobs.js';
import type { Commit } from './history.js';

const BRANCH = 'refs/heads/main';
const UPLOAD_TIMEOUT_MS = 10 * 60_000;

/** Paths hold no backslash or control character, so only a quote needs escaping. */
const quoted = (path: string): string => `"${path.replaceAll('"', '\\"')}"`;

/** A bare repository in a scratch folder: a cache of a stored history, from which git itself answers clients. */
export class Repository {
  /** The git id of each commit, oldest first. */
  commitIds: string[] = [];
  /** The versions that each commit serves. */
  readonly versionIds: string[][] = [];

  private constructor(
    private readonly folder: string,
    private readonly workspace: string,
    private readonly blobs: BlobStore,
  ) {}

  static async create(folder: string, workspace: string, blobs: BlobStore): Promise<Repository> {
    const repository = new Repository(folder, workspace, blobs);
    await repository.run(['init', '--quiet', '--bare', '--template=', '--initial-branch=main']);
    return repository;
  }

  async append(commits: readonly Commit[]): Promise<void> {
    if (commits.length === 0) return;
    await this.run(['fast-import', '--quiet', '--done'], this.importStream(commits));
    this.commitIds = (await this.run(['rev-list', '--reverse', BRANCH])).trim().split('\n');
    this.versionIds.push(...commits.map(({ plugins }) => Object.values(plugins)));
  }

  /** One exchange of git's smart HTTP protocol. With `firstShown`, the commits before that position are kept back. */
  async uploadPack(request: Buffer | undefined, isVersion2: boolean, firstShown: number): Promise<Readable> {
    const boundary = join(this.folder, `shallow-${firstShown}`);
    if (firstShown > 0)
      await writeFile(boundary, `${this.commitIds[firstShown] ?? ''}\n`, { flag: 'wx' }).catch(() => undefined);
    const env = {
      ...this.env(),
      ...(isVersion2 ? { GIT_PROTOCOL: 'version=2' } : {}),
      ...(firstShown > 0 ? { GIT_SHALLOW_FILE: boundary } : {}),
    };
    const args = ['upload-pack', '--stateless-rpc', ...(request ? [] : ['--advertise-refs']), this.folder];
    const git = spawn('git', args, { env, stdio: ['pipe', 'pipe', 'ignore'], timeout: UPLOAD_TIMEOUT_MS });
    git.on('error', (error) => git.stdout.destroy(error));
    git.stdin.on('error', () => undefined).end(request);
    return git.stdout.once('close', () => git.kill());
  }

  private async *importStream(commits: readonly Commit[]): AsyncGenerator<string | Buffer> {
    const message = 'Update the admitted plugins\n';
    for (const [index, { createdAt, removed, written }] of commits.entries()) {
      yield `commit ${BRANCH}\ncommitter Capstan <capstan@localhost> ${Math.floor(createdAt.getTime() / 1000)} +0000\ndata ${message.length}\n${message}`;
      if (index === 0 && this.commitIds.length > 0) yield `from ${BRANCH}^0\n`;
      for (const path of removed) yield `D ${quoted(path)}\n`;
      for await (const { path, executable, content } of this.blobs.read(this.workspace, written)) {
        yield Buffer.concat([
          Buffer.from(`M ${executable ? '100755' : '100644'} inline ${quoted(path)}\ndata ${content.length}\n`),
          content,
          Buffer.from('\n'),
        ]);
      }
    }
    yield 'done\n';
  }

  // No configuration of the machine's may change the objects that are made.
  private env(): NodeJS.ProcessEnv {
    return { PATH: process.env.PATH, GIT_DIR: this.folder, GIT_CONFIG_NOSYSTEM: '1', GIT_CONFIG_GLOBAL: '/dev/null' };
  }

  private async run(args: string[], input: AsyncIterable<string | Buffer> | [] = []): Promise<string> {
    const git = spawn('git', args, { env: this.env() });
    const feeding = pipeline(Readable.from(input), git.stdin).catch((error: unknown) => error);
    const [[code], output, errors] = await Promise.all([
      once(git, 'close') as Promise<[number]>,
      text(git.stdout),
      text(git.stderr),
    ]);
    if (code !== 0) throw new Error(`git ${args[0] ?? ''} failed: ${errors}`, { cause: await feeding });
    return output;
  }
}
