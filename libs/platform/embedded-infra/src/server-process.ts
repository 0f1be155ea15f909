import { spawn, type SpawnOptions } from 'node:child_process';
import { appendFileSync, closeSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CapstanError, messageOf } from '@capstan/errors';
import { identify, livingProcess, readFileIfPresent, tieToThisProcess, writePrivateFile } from '@capstan/locations';
import { isDiskFull } from './disk.js';

const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 15_000;
// A server that hangs is unlikely to stop when asked.
const HUNG_STOP_TIMEOUT_MS = 3000;
const POLL_MS = 25;

export interface EmbeddedServer {
  url: string;
  stop(): Promise<void>;
}

export interface StartOptions {
  /** Also restart the server when it runs but has stopped working. */
  isWatched?: boolean;
}

/** How to tell that a running server has stopped working. */
export interface HealthCheck {
  everyMs: number;
  /** How many checks in a row must fail. One can fail only because the machine is busy. */
  failures: number;
  /** Resolves with what is wrong, if anything. The check must enforce its own timeout. */
  check(): Promise<string | undefined>;
}

export interface ServerOptions {
  name: string;
  command: string;
  args: string[];
  spawnOptions?: Pick<SpawnOptions, 'uid' | 'gid' | 'env'>;
  /** A folder that the server is given, open, as descriptor 3. */
  openFolder?: string;
  logFile: string;
  pidFile: string;
  /** Runs before each launch, when no earlier server is left. */
  prepare?(): void;
  isReady(): Promise<boolean>;
  health?: HealthCheck | undefined;
}

/** SIGINT is the quick, clean stop for PostgreSQL, NATS and Redis alike. A paused process gets it only once it continues. */
async function stopProcess(description: string | undefined, timeoutMs: number): Promise<void> {
  for (const [signal, waitMs] of [
    ['SIGINT', timeoutMs],
    ['SIGKILL', STOP_TIMEOUT_MS],
  ] as const) {
    const pid = livingProcess(description);
    if (pid === undefined) break;
    try {
      process.kill(pid, signal);
      process.kill(pid, 'SIGCONT');
    } catch {
      // The process has just exited by itself.
    }
    for (const end = performance.now() + waitMs; livingProcess(description) !== undefined && performance.now() < end;)
      await sleep(POLL_MS);
  }
}

/** Ignores a failure to write the log or the pid file: a full disk must not keep a server from starting or stopping. */
function ifWritable<Result>(write: () => Result): Result | undefined {
  try {
    return write();
  } catch {
    return undefined;
  }
}

/** Supervises a child server: restarts it if it dies or fails its health check, and ends it when this process ends. */
export class ServerProcess {
  private readonly stopping = new AbortController();
  private supervising: Promise<void> | undefined;
  /** The identity of the running server, or of one that an earlier run left behind. */
  private description: string | undefined;

  constructor(private readonly options: ServerOptions) {}

  async start(): Promise<void> {
    this.description = readFileIfPresent(this.options.pidFile);
    // A server from before a crash may still be shutting down, or its children may be.
    for (let attempt = 1; ; attempt++) {
      try {
        this.supervising = this.supervise(await this.launch());
        return;
      } catch (error) {
        await this.end();
        if (attempt === 4) throw error;
        await sleep(250 * attempt);
      }
    }
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.supervising;
    await this.end();
  }

  private async end(timeoutMs = STOP_TIMEOUT_MS): Promise<void> {
    await stopProcess(this.description, timeoutMs);
    rmSync(this.options.pidFile, { force: true });
  }

  /** Returns a signal that aborts when the server exits. */
  private async launch(): Promise<AbortSignal> {
    const { name, command, args, spawnOptions, openFolder, logFile, pidFile } = this.options;
    await this.end();
    this.options.prepare?.();

    const folder = openFolder === undefined ? undefined : openSync(openFolder, 'r');
    const log = ifWritable(() => {
      mkdirSync(dirname(logFile), { recursive: true, mode: 0o700 });
      return openSync(logFile, 'a', 0o600);
    });
    // In its own group, so that Ctrl-C reaches it only after the services have stopped using it.
    const server = spawn(command, args, {
      ...spawnOptions,
      cwd: '/',
      detached: true,
      stdio: ['ignore', log ?? 'ignore', log ?? 'ignore', folder ?? 'ignore'],
    });
    for (const descriptor of [log, folder]) if (descriptor !== undefined) closeSync(descriptor);
    const exit = new AbortController();
    server.once('error', (error) => exit.abort(error.message));
    server.once('exit', () => exit.abort((readFileIfPresent(logFile) ?? '').trim().split('\n').slice(-2).join(' ')));
    if (server.pid !== undefined) {
      tieToThisProcess(server, 'INT');
      const description = (this.description = identify(server.pid));
      ifWritable(() => writePrivateFile(pidFile, description));
    }

    for (const end = performance.now() + START_TIMEOUT_MS; !(await this.options.isReady());) {
      await sleep(POLL_MS, undefined, { signal: this.stopping.signal });
      if (exit.signal.aborted || performance.now() > end)
        throw new CapstanError(
          'startup_failed',
          `${name} did not start: ${String(exit.signal.reason ?? 'it took too long')} (see ${logFile})`,
        );
    }
    return exit.signal;
  }

  private async supervise(first: AbortSignal): Promise<void> {
    const { signal: stopping } = this.stopping;
    const isStopping = (): boolean => stopping.aborted;
    for (let exited: AbortSignal | undefined = first, lastNote = ''; !isStopping();) {
      try {
        const problem = exited && (await this.awaitFailure(exited));
        if (isStopping()) return;
        if (problem !== undefined) this.note(`Restarting it: ${problem}.`);
        exited = undefined;
        await this.end(HUNG_STOP_TIMEOUT_MS);
        // A server that starts without room can damage what it has stored.
        if (isDiskFull(dirname(this.options.pidFile))) throw new Error('the disk is full');
        exited = await this.launch();
        lastNote = '';
      } catch (error) {
        if (lastNote !== messageOf(error) && !isStopping())
          this.note(`It cannot be restarted yet: ${(lastNote = messageOf(error))}.`);
        await sleep(1000, undefined, { signal: stopping }).catch(() => undefined);
      }
    }
  }

  /** Resolves, with the cause, when the server has to be restarted; and at once when it is being stopped. */
  private async awaitFailure(exited: AbortSignal): Promise<string> {
    const { health, pidFile } = this.options;
    const ended = AbortSignal.any([exited, this.stopping.signal]);
    for (let failures = 0; ;) {
      const isRunning = await sleep(health?.everyMs ?? START_TIMEOUT_MS, true, { signal: ended }).catch(() => false);
      if (!isRunning) return 'it exited';
      const problem = await health?.check().catch(messageOf);
      failures = problem === undefined ? 0 : failures + 1;
      // While the disk is full, a restart cannot help.
      if (problem !== undefined && failures >= (health?.failures ?? 1) && !isDiskFull(dirname(pidFile))) return problem;
    }
  }

  private note(message: string): void {
    const { name, logFile } = this.options;
    ifWritable(() => appendFileSync(logFile, `${new Date().toISOString()} Capstan, of ${name}: ${message}\n`));
  }
}
