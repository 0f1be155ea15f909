import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { CapstanError } from '@capstan/errors';

export interface Account {
  uid: number;
  gid: number;
}

function lookUp(user: string): Account | undefined {
  const id = (flag: string): number => Number.parseInt(spawnSync('id', [flag, user], { encoding: 'utf8' }).stdout, 10);
  const uid = id('-u');
  return Number.isNaN(uid) ? undefined : { uid, gid: id('-g') };
}

/**
 * The existing account to run PostgreSQL as, since it refuses to run as root. Undefined if this process is not root.
 */
export function unprivilegedAccount(folder: string): Account | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const owner = existsSync(folder) ? statSync(folder) : undefined;
  const account = owner?.uid ? { uid: owner.uid, gid: owner.gid } : (lookUp('postgres') ?? lookUp('nobody'));
  if (!account)
    throw new CapstanError(
      'startup_failed',
      'PostgreSQL cannot run as root, and there is no "postgres" or "nobody" account.',
    );
  return account;
}

export function canRun(account: Account | undefined, command: string, ...args: string[]): boolean {
  return spawnSync(command, args, { ...account, cwd: '/', stdio: 'ignore' }).status === 0;
}
