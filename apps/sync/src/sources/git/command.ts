import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { CapstanError, systemCodeOf } from '@capstan/errors';
import { GIT_PROTOCOLS } from '@capstan/git-url';
import { tieToThisProcess } from '@capstan/locations';
import { maskSecrets } from '@capstan/secrets';
import { printable, truncate } from '@capstan/text';
import type { FetchContext } from '../adapter.js';

// Hidden from git: Capstan's variables, and those that would point git at another repository or make it print its
// headers.
const WITHHELD_VARIABLES =
  /^(CAPSTAN_|GIT_(TRACE\w*|CURL_VERBOSE|DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|COMMON_DIR|NAMESPACE)$)/;

function environment(idleTimeoutSeconds: number): NodeJS.ProcessEnv {
  const seconds = String(Math.ceil(idleTimeoutSeconds));
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !WITHHELD_VARIABLES.test(name))),
    GIT_ALLOW_PROTOCOL: GIT_PROTOCOLS.join(':'),
    GIT_TERMINAL_PROMPT: '0',
    GCM_INTERACTIVE: 'never',
    GIT_HTTP_LOW_SPEED_LIMIT: '1',
    GIT_HTTP_LOW_SPEED_TIME: seconds,
    LC_ALL: 'C',
  };
}

/** Starts git in the run's scratch folder. Aborting ends it together with its transport helpers. */
export function spawnGit(
  args: string[],
  { scratch, settings, signal }: FetchContext,
  access?: NodeJS.ProcessEnv,
): ChildProcessWithoutNullStreams {
  signal.throwIfAborted();
  const options = [
    '-c',
    'core.hooksPath=/dev/null',
    '-c',
    'gc.auto=0',
    '-c',
    'maintenance.auto=false',
    '--no-replace-objects',
  ];
  const child = spawn('git', [...options, ...args], {
    cwd: scratch,
    env: { ...environment(settings.sync.idleTimeoutSeconds), ...access },
    detached: true,
  });
  // A local command ends by itself when its pipes close, but one that waits on a server would not.
  if (access) tieToThisProcess(child, 'KILL', { wholeGroup: true });
  const end = (): void => {
    try {
      if (child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
    } catch {
      // The process has already ended.
    }
  };
  signal.addEventListener('abort', end);
  child.on('close', () => signal.removeEventListener('abort', end));
  child.stdin.on('error', () => undefined);
  return child;
}

function explain(stderr: string): string {
  if (/could not read (Username|Password)|Authentication failed|Permission denied \(/.test(stderr)) {
    return 'The repository does not exist, or the source has no valid token or SSH key for it.';
  }
  if (stderr.includes('Host key verification failed'))
    return "The SSH server's key is unknown or has changed. Give the source its known hosts.";
  const lines = stderr.split('\n').map((line) => line.replace(/^(fatal|error): /, '').trim());
  return `git: ${truncate(printable(maskSecrets(lines.find((line) => line && !/^(warning|hint):/i.test(line)) ?? 'it failed')), 400)}`;
}

export function runGit(args: string[], context: FetchContext, access?: NodeJS.ProcessEnv): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const child = spawnGit(args, context, access);
    const output: Buffer[] = [];
    let bytes = 0;
    let stderr = '';
    child.stdin.end();
    child.stdout.on('data', (chunk: Buffer) => {
      // A small repository can list an enormous tree.
      if ((bytes += chunk.length) <= 256 * 1024 * 1024) output.push(chunk);
      else {
        reject(new CapstanError('limit_exceeded', "The repository's list of files is over 256 MiB."));
        child.kill('SIGKILL');
      }
    });
    child.stderr.on('data', (chunk: Buffer) => (stderr = (stderr + chunk.toString()).slice(0, 10_000)));
    child.on('error', (error) => {
      reject(
        systemCodeOf(error) === 'ENOENT'
          ? new CapstanError('source_failed', 'git is not installed on the sync worker.')
          : error,
      );
    });
    child.on('close', (code) => {
      if (context.signal.aborted) reject(context.signal.reason as Error);
      else if (code === 0) resolve(Buffer.concat(output));
      else reject(new CapstanError('source_failed', explain(stderr)));
    });
  });
}
