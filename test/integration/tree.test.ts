import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '@capstan/locations';
import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, it } from 'vitest';
import { makeFolder } from '../support/files.js';

const { DEPENDENCY_CONSTRAINTS } = await import(packagePath('scripts/lint/boundaries.js'));
const { noImportCycles } = await import(packagePath('scripts/lint/no-import-cycles.js'));
const page = readFileSync(packagePath('docs/architecture.md'), 'utf8');

it.each(readdirSync(packagePath('libs')))(
  'the architecture page lists the libraries of %s, and what they may import',
  (group) => {
    const [, , listed = '', allowed = ''] = new RegExp('^\\| `' + group + '` .*', 'm')
      .exec(page.slice(page.indexOf('## The tree')))![0]
      .split('|');
    const libraries = readdirSync(packagePath('libs', group));
    expect(listed.split('<br>').map((each) => each.split('`')[1])).toEqual(libraries);
    for (const library of libraries)
      expect(JSON.parse(readFileSync(packagePath('libs', group, library, 'project.json'), 'utf8')).tags).toEqual([
        group,
      ]);
    const { onlyDependOnLibsWithTags } = DEPENDENCY_CONSTRAINTS.find(({ sourceTag }: any) => sourceTag === group);
    expect(allowed.trim()).toBe(onlyDependOnLibsWithTags.slice(1).join(', ') || 'nothing');
  },
);

it('the architecture page links only to files that exist', () => {
  const paths = [...page.matchAll(/\]\(\.\.\/([^)#]+)/g)].map(([, path]) => path!);
  expect(paths.length).toBeGreaterThan(30);
  expect(paths.filter((path) => !existsSync(packagePath(path)))).toEqual([]);
});

it('lint finds an import cycle, also one of types alone', async () => {
  const cwd = makeFolder({
    'a.ts': "import type { B } from './b.js';",
    'b.ts': "export * from './a.js';",
    'c.ts': "import './a.js';",
  });
  const eslint = new ESLint({
    cwd,
    overrideConfigFile: true,
    overrideConfig: {
      files: ['*.ts'],
      languageOptions: { parser: typescript.parser },
      plugins: { own: { rules: { cycles: noImportCycles } } },
      rules: { 'own/cycles': 'error' },
    },
  });
  expect((await eslint.lintFiles('.')).map(({ messages }) => messages.map(({ message }) => message))).toEqual([
    ['This import leads back here: b.ts → a.ts.'],
    ['This import leads back here: a.ts → b.ts.'],
    [],
  ]);
});
