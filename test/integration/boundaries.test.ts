import { readFileSync } from 'node:fs';
import { packagePath } from '@capstan/locations';
import { expect, it } from 'vitest';
import { cleanEnv, launch } from '../support/processes.js';

// The rule does nothing, silently, when Nx has no project graph. This shows that lint can fail.
it('lint refuses an import of one service by another', async () => {
  // In its single-run mode the parser would read the file from disk instead of the text given.
  const env = cleanEnv({ TSESTREE_SINGLE_RUN: 'false' });
  const run = (tool: string, args: string[], input?: string) =>
    launch(packagePath('node_modules/.bin', tool), args, { cwd: packagePath(), env, input }).ended;
  expect((await run('nx', ['show', 'projects'])).code).toBe(0);

  const file = 'apps/scanner/src/scan-thread.ts';
  const input = `export { registry } from '@capstan/registry-service';\n${readFileSync(packagePath(file), 'utf8')}`;
  const { code, stdout } = await run('eslint', ['--stdin', '--stdin-filename', file], input);
  expect(stdout).toContain('A project tagged with "service" can only depend on libs tagged with "lib"');
  expect(code).toBe(1);
});
