import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { messageOf } from '@capstan/errors';
import { isSafePath } from '@capstan/file-tree';
import { findingOf, fromSarif, unfinished, worstFirst, type Finding } from '@capstan/scan-report';
import { formatBytes } from '@capstan/text';
import { safeText } from './findings.js';
import type { ScannedFile } from './subject/regions.js';

export interface ExternalScanner {
  name: string;
  /** The program and its arguments. `{}` stands for the folder to scan; without it, the folder comes last. */
  command: string[];
  timeoutSeconds: number;
  /** The scanner's environment, besides `PATH` and `HOME`. It inherits no other variables from the server. */
  env?: Record<string, string> | undefined;
}

const MAX_OUTPUT_BYTES = 32 << 20;
const MAX_FINDINGS = 500;

/**
 * Runs a scanner and returns its output. Scanners exit non-zero when they find something, so that alone is not a
 * failure.
 */
function outputOf({ command, timeoutSeconds, env }: ExternalScanner, home: string, folder: string): Promise<string> {
  const [program = '', ...given] = command;
  const args = given.includes('{}') ? given.map((arg) => (arg === '{}' ? folder : arg)) : [...given, folder];
  // Run outside the content's folder, so that the scanner does not load settings or modules from the content.
  const options = {
    cwd: home,
    env: { PATH: process.env.PATH, HOME: home, ...env },
    timeout: timeoutSeconds * 1000,
    killSignal: 'SIGKILL',
    maxBuffer: MAX_OUTPUT_BYTES,
  } as const;
  return new Promise((resolve, reject) => {
    execFile(program, args, options, (error, stdout, stderr) => {
      if (error?.code === 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER')
        reject(new Error(`it wrote over ${formatBytes(MAX_OUTPUT_BYTES)}`));
      else if (error?.killed) reject(new Error(`it took over ${timeoutSeconds} s (timeoutSeconds)`));
      else if (error && (typeof error.code !== 'number' || !stdout.trim()))
        reject(new Error(stderr.trim().split('\n').at(-1) || error.message));
      else resolve(stdout);
    }).stdin?.end();
  });
}

function pathIn(folder: string, uri: string): string {
  const path = uri
    .replace(/(?:%\p{AHex}{2})+/gu, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString())
    .replace(/^file:\/*/, '/');
  return path.replace(`${folder}/`, '').replace(/^(?:\.\/)?(?:content\/)?/, '');
}

/** Hands a copy of the files, none of them executable, to a command that prints SARIF. A failure is a finding. */
export async function runExternalScanner(scanner: ExternalScanner, files: readonly ScannedFile[]): Promise<Finding[]> {
  const home = await realpath(await mkdtemp(join(tmpdir(), 'capstan-scan-')));
  const folder = join(home, 'content');
  try {
    await mkdir(folder);
    for (const { path, content } of files) {
      if (!isSafePath(path)) throw new Error(`${path} cannot be written safely`);
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await writeFile(join(folder, path), content, { mode: 0o600 });
    }
    const found = fromSarif(await outputOf(scanner, home, folder))
      .sort(worstFirst)
      .slice(0, MAX_FINDINGS);
    return found.map(({ rule, file, message, excerpt, remedy, ...finding }) =>
      findingOf({
        ...finding,
        rule: `external/${scanner.name}/${safeText(rule, 200)}`,
        file: safeText(pathIn(folder, file)),
        message: safeText(message.replaceAll(`${folder}/`, '')),
        excerpt: safeText(excerpt, 200),
        remedy: safeText(remedy),
      }),
    );
  } catch (error) {
    return [
      unfinished(safeText(`the scanner "${scanner.name}" gave no SARIF: ${messageOf(error).replaceAll(home, '')}`)),
    ];
  } finally {
    await rm(home, { recursive: true, force: true });
  }
}
