import { spawn, type ChildProcess } from 'node:child_process';

/**
 * Ends a child when this process ends, even by `kill -9`: a shell waits on a pipe from here and signals when it closes.
 * The child must be detached where its whole group is to go.
 */
export function tieToThisProcess(child: ChildProcess, signal: 'INT' | 'KILL', { wholeGroup = false } = {}): void {
  if (child.pid === undefined) return;
  const target = String(wholeGroup ? -child.pid : child.pid);
  const watchdog = spawn('/bin/sh', ['-c', `read -r _; kill -s ${signal} -- "$0"`, target], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  watchdog.on('error', () => undefined);
  child.once('exit', () => watchdog.kill('SIGKILL'));
}
