import { packagePath } from '@capstan/locations';
import { ESLint } from 'eslint';
import { expect, it } from 'vitest';
import { launch } from '../support/processes.js';

// The rule does nothing, silently, when Nx has no project graph. This shows that lint can fail.
it('lint refuses an import across a boundary', async () => {
  const cwd = packagePath();
  expect((await launch(packagePath('node_modules/.bin/nx'), ['show', 'projects'], { cwd }).ended).code).toBe(0);

  // These rules need no types, and loading them would take most of the time.
  const eslint = new ESLint({
    cwd,
    ruleFilter: ({ ruleId }) => ruleId.startsWith('@nx/') || ruleId === 'no-restricted-imports',
    overrideConfig: { languageOptions: { parserOptions: { project: false } } },
  });
  const complaintsAbout = async (filePath: string, imported: string) =>
    (await eslint.lintText(`export * from '${imported}';`, { filePath }))[0]!.messages;
  const refused = (words: string) => [{ severity: 2, message: expect.stringContaining(words) }];
  const decisions = 'apps/policy/src/decisions/standing.ts';

  expect(await complaintsAbout('apps/scanner/src/scan-thread.ts', '@capstan/registry-service')).toMatchObject(
    refused('tagged with "service" can only depend on'),
  );
  expect(await complaintsAbout('libs/journal/merkle-log/src/tree.ts', '@capstan/archive')).toMatchObject(
    refused('tagged with "journal" can only depend on'),
  );
  expect(await complaintsAbout('apps/policy/src/identity/authenticator.ts', '../decisions/index.js')).toMatchObject(
    refused('identity cannot use decisions'),
  );
  expect(await complaintsAbout(decisions, '../identity/authenticator.js')).toMatchObject(
    refused('from identity/index.js'),
  );
  expect(await complaintsAbout(decisions, '../identity/index.js')).toEqual([]);
});
