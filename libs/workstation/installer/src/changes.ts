import { randomUUID } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { CapstanError, messageOf } from '@capstan/errors';
import type { InstallLocation } from '@capstan/install-state';
import { readFileIfPresent, writePrivateFile } from '@capstan/locations';
import type { Whole } from './units.js';

interface Step {
  target: string;
  /** The new content's path: beside the target, so that a rename can put it in place. */
  staged: string;
  old: string;
  hadOld: boolean;
}

interface Journal {
  steps: Step[];
  newFolders: string[];
  isCommitted: boolean;
}

const journalOf = ({ stateFolder }: InstallLocation): string => join(stateFolder, 'journal.json');
const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;
const discard = (path: string): void => rmSync(path, { recursive: true, force: true });

export function missingFoldersOf(path: string): string[] {
  return existsSync(dirname(path)) ? [] : [...missingFoldersOf(dirname(path)), dirname(path)];
}

export function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // The folder is not empty, or is already gone.
  }
}

function stage({ target, staged }: Step, whole: Whole): void {
  mkdirSync(dirname(staged), { recursive: true });
  if ('target' in whole) symlinkSync(whole.target, staged);
  else if ('content' in whole) {
    const stats = lstatSync(target, { throwIfNoEntry: false });
    // A settings file may be private, so write its replacement as private before copying the old mode.
    writeFileSync(staged, whole.content, { mode: stats?.isFile() ? 0o600 : 0o666, flush: true });
    if (stats?.isFile()) chmodSync(staged, stats.mode);
  } else {
    for (const { path, content, executable } of whole.files) {
      mkdirSync(dirname(join(staged, path)), { recursive: true });
      writeFileSync(join(staged, path), content, { mode: executable ? 0o777 : 0o666, flag: 'wx' });
    }
  }
}

/** Completes or rolls back the changes of an interrupted run, from its journal. */
export function recover(location: InstallLocation): void {
  const text = readFileIfPresent(journalOf(location));
  if (text === undefined) return;
  const { steps, newFolders, isCommitted } = JSON.parse(text) as Journal;
  for (const { target, staged, old, hadOld } of steps
    .toReversed()
    .filter(({ target: path }) => existsSync(`${dirname(path)}/`))) {
    if (!isCommitted && (hadOld ? exists(old) : !exists(staged))) {
      if (!hadOld || !lstatSync(old).isFile() || lstatSync(target, { throwIfNoEntry: false })?.isDirectory())
        discard(target);
      if (hadOld) renameSync(old, target);
    }
    discard(staged);
    discard(old);
  }
  if (!isCommitted) newFolders.toReversed().forEach(removeIfEmpty);
  rmSync(journalOf(location));
}

/** A set of file changes that is committed atomically, through a journal that `recover` reads after a crash. */
export class Changes {
  private readonly planned = new Map<string, Whole | undefined>();
  private readonly copies = new Map<string, string>();

  constructor(private readonly location: InstallLocation) {}

  get isEmpty(): boolean {
    return this.planned.size === 0;
  }

  /** Plans to write a path, or with `undefined` to remove it. With `keepAt`, the old content is first copied there. */
  put(path: string, whole: Whole | undefined, keepAt?: string): void {
    this.planned.set(path, whole);
    if (keepAt !== undefined) this.copies.set(path, keepAt);
  }

  putText(path: string, text: string): void {
    if (readFileIfPresent(path) !== text) this.put(path, { content: Buffer.from(text) });
  }

  commit(): void {
    if (this.isEmpty) return;
    const id = randomUUID().slice(0, 8);
    const beside = (target: string, what: string): string =>
      join(dirname(target), `.${basename(target).slice(0, 40)}.${randomUUID().slice(0, 4)}${id}.${what}`);
    // Installing handlers defers these signals until the synchronous commit is over.
    const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
    const wait = (signal: NodeJS.Signals): void => void setImmediate(() => process.kill(process.pid, signal));
    for (const signal of signals) process.once(signal, wait);
    try {
      const steps = [...this.planned.keys()].map((target) => ({
        target,
        staged: beside(target, 'new'),
        old: beside(target, 'old'),
        hadOld: exists(target),
      }));
      const journal: Journal = {
        steps,
        newFolders: [...new Set(steps.flatMap(({ target }) => missingFoldersOf(target)))],
        isCommitted: false,
      };
      for (const [path, copy] of this.copies) {
        mkdirSync(dirname(copy), { recursive: true, mode: 0o700 });
        cpSync(path, copy, { recursive: true, verbatimSymlinks: true });
      }
      writePrivateFile(journalOf(this.location), JSON.stringify(journal));
      for (const step of steps) if (this.planned.get(step.target)) stage(step, this.planned.get(step.target) as Whole);
      for (const step of steps) this.swap(step);
      writePrivateFile(journalOf(this.location), JSON.stringify({ ...journal, isCommitted: true }));
    } catch (cause) {
      throw new CapstanError('conflict', `Nothing was changed: ${messageOf(cause)}`, { cause });
    } finally {
      recover(this.location);
      setImmediate(() => signals.forEach((signal) => process.off(signal, wait)));
    }
  }

  private swap({ target, staged, old, hadOld }: Step): void {
    const whole = this.planned.get(target);
    // Hard-link the old file rather than move it, so that the target exists at every moment.
    if (hadOld && whole && 'content' in whole && lstatSync(target).isFile()) {
      try {
        linkSync(target, old);
      } catch {
        renameSync(target, old);
      }
    } else if (hadOld) renameSync(target, old);
    if (whole) renameSync(staged, target);
  }
}
