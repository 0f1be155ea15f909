import { packagePath } from '@capstan/locations';
import { ESLint } from 'eslint';
import { expect, it } from 'vitest';
import { launch } from '../support/processes.js';

// The rule does nothing, silently, when Nx has no project graph. This shows that lint can fail.
it('lint refuses an import of one service by another', async () => {
  const cwd = packagePath();
  expect((await launch(packagePath('node_modules/.bin/nx'), ['show', 'projects'], { cwd }).ended).code).toBe(0);

  // This rule needs no types, and loading them would take most of the time.
  const eslint = new ESLint({
    cwd,
    ruleFilter: ({ ruleId }) => ruleId.startsWith('@nx/'),
    overrideConfig: { languageOptions: { parserOptions: { project: false } } },
  });
  const [result] = await eslint.lintText("export { registry } from '@capstan/registry-service';", {
    filePath: 'apps/scanner/src/scan-thread.ts',
  });
  expect(result!.messages).toMatchObject([
    { severity: 2, message: 'A project tagged with "service" can only depend on libs tagged with "lib"' },
  ]);
});
