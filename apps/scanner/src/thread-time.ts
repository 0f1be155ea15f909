import { readFileSync, readlinkSync } from 'node:fs';

// Linux counts in hundredths of a second.
const TICK_MS = 10;

/** The system's id of the calling thread; -1 where the system does not tell. */
export function ownThreadId(): number {
  try {
    return Number(/\d+$/.exec(readlinkSync('/proc/thread-self'))?.[0] ?? -1);
  } catch {
    return -1;
  }
}

/** The processor time that one of this process's threads has used. Where that cannot be read, the whole process's. */
export function processorMsOf(threadId: number): number {
  if (threadId < 0) {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  }
  try {
    const stat = readFileSync(`/proc/self/task/${threadId}/stat`, 'utf8');
    const [user, system] = stat
      .slice(stat.lastIndexOf(')') + 2)
      .split(' ')
      .slice(11, 13);
    return (Number(user) + Number(system)) * TICK_MS;
  } catch {
    // The thread has just ended.
    return 0;
  }
}
