import { readFileSync } from 'node:fs';

/** Identifies a process by its id and start time, since ids are reused. */
export interface ProcessIdentity {
  pid: number;
  started: string;
}

function startOf(pid: number): string | undefined {
  if (process.platform !== 'linux') {
    // Loaded only here, since every import slows the hook's start.
    const { stdout } = process
      .getBuiltinModule('node:child_process')
      .spawnSync('ps', ['-o', 'state=,lstart=', '-p', String(pid)], {
        encoding: 'utf8',
        env: { ...process.env, LC_ALL: 'C', TZ: 'UTC' },
      });
    return /^\s*[^Z\s]\S*\s+(.+)/.exec(stdout)?.[1]?.trim();
  }
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    // In a container without an init process, a dead process can stay a zombie for ever.
    return fields[0] === 'Z' ? undefined : `${boot} ${fields[19] ?? ''}`;
  } catch {
    return undefined;
  }
}

export function identify(pid: number): string {
  return JSON.stringify({ pid, started: startOf(pid) ?? 'unknown' } satisfies ProcessIdentity);
}

/** The id of the process that `identify` described, if it still runs. */
export function livingProcess(description: string | undefined): number | undefined {
  try {
    const { pid, started } = JSON.parse(description ?? '') as ProcessIdentity;
    return startOf(pid) === started ? pid : undefined;
  } catch {
    return undefined;
  }
}
