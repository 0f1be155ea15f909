import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

// These describe the npm command that called the build, and would redirect or disable the ones that the build runs.
const CALLER_SETTINGS = /^npm_config_(global|prefix|location|dry_run|json|pack_destination)$/i;

/** Runs a command in the repository. Its output is shown only if it fails, which keeps `npm pack --json` parseable. */
export function run(command, args, extraEnv = {}) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !CALLER_SETTINGS.test(name)));
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, { cwd: root, env: { ...env, ...extraEnv }, stdio: ['ignore', 'pipe', 'pipe'] });
    let output = '';
    child.stdout.on('data', (chunk) => (output += chunk));
    child.stderr.on('data', (chunk) => (output += chunk));
    child.on('error', reject);
    child.on('close', (code) => {
      if (code === 0) resolve();
      else reject(new Error(`${command} ${args.join(' ')}\n${output}`));
    });
  });
}

/** Runs a step unless its stamp file shows that it already finished for this fingerprint. */
export async function whenChanged(stamp, fingerprint, step) {
  const file = join(root, stamp);
  if (existsSync(file) && readFileSync(file, 'utf8') === fingerprint) return;
  rmSync(file, { force: true });
  await step();
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, fingerprint);
}

/** A digest over the names and content of files and folders, tests aside. */
export function fingerprintOf(...paths) {
  const hash = createHash('sha256');
  const visit = (path) => {
    const absolute = join(root, path);
    if (statSync(absolute).isDirectory()) {
      for (const name of readdirSync(absolute).sort()) visit(join(path, name));
    } else if (!path.endsWith('.test.ts')) {
      hash.update(path).update(readFileSync(absolute));
    }
  };
  paths.forEach(visit);
  return hash.digest('hex');
}
