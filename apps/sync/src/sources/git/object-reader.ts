import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { CapstanError } from '@capstan/errors';
import type { FetchContext } from '../adapter.js';
import { spawnGit } from './command.js';

const NEWLINE = 0x0a;

/** Reads objects through one `git cat-file --batch`. Nothing is checked out, so no filter, hook or link can act. */
export class ObjectReader {
  private readonly git: ChildProcessWithoutNullStreams;
  private readonly output: AsyncIterator<Buffer>;
  private buffered: Buffer = Buffer.alloc(0);
  private turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly context: FetchContext) {
    this.git = spawnGit(['--git-dir=.', 'cat-file', '--batch'], context);
    this.git.on('error', () => undefined);
    this.git.stderr.resume();
    this.output = this.git.stdout[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
  }

  read(objectId: string): Promise<Buffer> {
    const content = this.turn.then(() => this.request(objectId));
    this.turn = content.catch(() => undefined);
    return content;
  }

  close(): void {
    this.git.kill('SIGKILL');
  }

  private async request(objectId: string): Promise<Buffer> {
    this.git.stdin.write(`${objectId}\n`);
    while (!this.buffered.includes(NEWLINE)) await this.fill(this.buffered.length + 1);
    const start = this.buffered.indexOf(NEWLINE) + 1;
    const size = /^\w+ blob (\d+)\n$/.exec(this.buffered.toString('latin1', 0, start))?.[1];
    if (size === undefined) throw new CapstanError('source_failed', `The repository lacks the object ${objectId}.`);

    const end = start + Number(size);
    await this.fill(end + 1);
    const content = this.buffered.subarray(start, end);
    this.buffered = this.buffered.subarray(end + 1);
    return content;
  }

  private async fill(length: number): Promise<void> {
    const chunks = [this.buffered];
    for (let total = this.buffered.length; total < length;) {
      const next = await this.output.next();
      this.context.signal.throwIfAborted();
      if (next.done) throw new CapstanError('source_failed', 'git stopped while the repository was being read.');
      chunks.push(next.value);
      total += next.value.length;
    }
    if (chunks.length > 1) this.buffered = Buffer.concat(chunks);
  }
}
