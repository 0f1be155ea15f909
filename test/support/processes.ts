import { execFileSync, spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { packagePath } from '@capstan/locations';
import { expect, vi } from 'vitest';
import { makeFolder } from './files.js';

export const CLI = packagePath('bin/capstan.js');

/** This process's environment without anything that points at a real installation. */
export function cleanEnv(more: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(CAPSTAN_|npm_(lifecycle|command|package|execpath|config_(local_prefix|prefix))|INIT_CWD)/.test(name),
  );
  // Parsing a machine's extra certificates can take as long as starting Node.
  return { ...Object.fromEntries(inherited), XDG_CONFIG_HOME: makeFolder(), NODE_EXTRA_CA_CERTS: undefined, ...more };
}

export function launch(command: string, args: string[], options: SpawnOptions & { input?: string } = {}) {
  const child = spawn(command, args, { env: cleanEnv(), ...options, stdio: 'pipe' });
  child.stdin.on('error', () => undefined).end(options.input);
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (chunk: string) => (output.stdout += chunk));
  child.stderr.setEncoding('utf8').on('data', (chunk: string) => (output.stderr += chunk));
  const ended = once(child, 'close').then(([code]) => ({ code: code as number | null, ...output }));

  return {
    pid: child.pid!,
    output,
    ended,
    async waitFor(pattern: RegExp, timeout = 120_000) {
      await vi.waitUntil(() => pattern.test(output.stdout) || child.exitCode !== null, { timeout, interval: 25 });
      expect(output.stdout, output.stderr).toMatch(pattern);
      return output.stdout;
    },
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return ended;
    },
  };
}

export type Launched = ReturnType<typeof launch>;

export const launchCli = (args: string[], env: NodeJS.ProcessEnv = cleanEnv()) =>
  launch(process.execPath, [CLI, ...args], { env });

/** Runs a command with `--json` and parses the whole of its standard output. */
export async function cliJson(args: string[], env: NodeJS.ProcessEnv) {
  const { code, stdout, stderr } = await launchCli([...args, '--json'], env).ended;
  return { code, stderr, json: JSON.parse(stdout) };
}

function livingProcesses() {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,state='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((row) => row.trim().split(/\s+/));
  return rows
    .filter(([, , state]) => !state!.startsWith('Z'))
    .map(([pid, parent]) => ({ pid: Number(pid), parent: Number(parent) }));
}

export function descendantsOf(pid: number, all = livingProcesses()): number[] {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child.pid, ...descendantsOf(child.pid, all)]);
}

export function stillRunning(pids: number[]): number[] {
  return livingProcesses()
    .map(({ pid }) => pid)
    .filter((pid) => pids.includes(pid));
}
