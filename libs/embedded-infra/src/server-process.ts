import { spawn, type SpawnOptions } from 'node:child_process';
import { closeSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CapstanError } from '@capstan/errors';
import { readFileIfPresent, writePrivateFile } from '@capstan/locations';
import { identify, livingProcess, tieToThisProcess } from '@capstan/processes';

const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 15_000;
const POLL_MS = 25;

export interface EmbeddedServer {
  url: string;
  stop(): Promise<void>;
}

export interface ServerOptions {
  name: string;
  command: string;
  args: string[];
  spawnOptions?: Pick<SpawnOptions, 'uid' | 'gid' | 'env'>;
  /** Given to the server as descriptor 3. */
  descriptor?: number;
  logFile: string;
  pidFile: string;
  /** Runs before each launch, when no earlier server is left. */
  prepare?(): void;
  isReady(): Promise<boolean>;
}

/** SIGINT is the quick, clean stop for PostgreSQL, NATS and Redis alike. */
async function stopRecorded(pidFile: string): Promise<void> {
  const description = readFileIfPresent(pidFile);
  for (const signal of ['SIGINT', 'SIGKILL'] as const) {
    const pid = livingProcess(description);
    if (pid === undefined) break;
    try {
      process.kill(pid, signal);
    } catch {
      // It has just ended by itself.
    }
    for (const end = Date.now() + STOP_TIMEOUT_MS; livingProcess(description) !== undefined && Date.now() < end;)
      await sleep(POLL_MS);
  }
  rmSync(pidFile, { force: true });
}

/** A server that this process owns: restarted if it dies, and never left behind. */
export class ServerProcess {
  private isWanted = false;
  private relaunching: Promise<void> | undefined;

  constructor(private readonly options: ServerOptions) {}

  async start(): Promise<void> {
    // A server from before a crash may still be shutting down, or its children may be.
    for (let attempt = 1; ; attempt++) {
      try {
        await this.launch();
        this.isWanted = true;
        return;
      } catch (error) {
        await stopRecorded(this.options.pidFile);
        if (attempt === 4) throw error;
        await sleep(250 * attempt);
      }
    }
  }

  async stop(): Promise<void> {
    this.isWanted = false;
    await this.relaunching;
    await stopRecorded(this.options.pidFile);
  }

  private async launch(): Promise<void> {
    const { name, command, args, spawnOptions, descriptor, logFile, pidFile } = this.options;
    await stopRecorded(pidFile);
    this.options.prepare?.();

    mkdirSync(dirname(logFile), { recursive: true, mode: 0o700 });
    const log = openSync(logFile, 'a', 0o600);
    // In its own group, so that Ctrl-C reaches it only after the services have stopped using it.
    const server = spawn(command, args, {
      ...spawnOptions,
      cwd: '/',
      detached: true,
      stdio: ['ignore', log, log, descriptor ?? 'ignore'],
    });
    closeSync(log);
    const ended: { cause?: string } = {};
    server.once('error', (error) => (ended.cause = error.message));
    server.once(
      'exit',
      () => (ended.cause = (readFileIfPresent(logFile) ?? '').trim().split('\n').slice(-2).join(' ')),
    );
    if (server.pid !== undefined) {
      tieToThisProcess(server, 'INT');
      writePrivateFile(pidFile, identify(server.pid));
    }

    for (const end = Date.now() + START_TIMEOUT_MS; !(await this.options.isReady());) {
      await sleep(POLL_MS);
      const cause = ended.cause ?? (Date.now() > end ? 'it took too long' : undefined);
      if (cause !== undefined)
        throw new CapstanError('startup_failed', `${name} did not start: ${cause} (see ${logFile})`);
    }
    server.once('exit', () => {
      this.relaunching = this.relaunch();
    });
  }

  private async relaunch(): Promise<void> {
    while (this.isWanted) {
      try {
        await this.launch();
        return;
      } catch {
        // The server's own log has the cause, and the services report the outage.
        await sleep(1000);
      }
    }
  }
}
