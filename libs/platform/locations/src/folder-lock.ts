import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CapstanError } from '@capstan/errors';
import { createPrivateFile, readFileIfPresent } from './private-file.js';
import { identify, livingProcess } from './process-identity.js';

type Claim = { release: () => void } | { holder: number };

function attempt(folder: string): Claim | undefined {
  const generations = readdirSync(folder)
    .flatMap((name) => /^lock\.(\d+)$/.exec(name)?.[1] ?? [])
    .map(Number);
  const fileOf = (generation: number): string => join(folder, `lock.${generation}`);
  for (const generation of generations) {
    const holder = livingProcess(readFileIfPresent(fileOf(generation)));
    if (holder !== undefined) return { holder };
  }
  // A dead holder's lock is not replaced: the next generation is created, so that only one of two racing claims can
  // win.
  const file = fileOf(Math.max(0, ...generations) + 1);
  if (!createPrivateFile(file, identify(process.pid))) return undefined;
  for (const generation of generations) rmSync(fileOf(generation), { force: true });
  return { release: () => rmSync(file, { force: true }) };
}

/** Claims a folder for this process, or names the process that has it. */
export function claimFolder(folder: string): Claim {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (;;) {
    const claim = attempt(folder);
    if (claim) return claim;
  }
}

/** Does the work once no other process is working in the folder. */
export async function whileHolding<Result>(
  folder: string,
  waitMs: number,
  work: () => Promise<Result>,
): Promise<Result> {
  for (const started = Date.now(); ; await new Promise((resolve) => setTimeout(resolve, 50))) {
    const claim = claimFolder(folder);
    if ('release' in claim) return work().finally(claim.release);
    if (Date.now() - started > waitMs)
      throw new CapstanError(
        'conflict',
        `Another capstan command, process ${claim.holder}, is at work here. Try again when it has ended.`,
      );
  }
}
