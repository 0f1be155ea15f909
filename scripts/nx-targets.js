// Gives every project the same Nx targets, so that a project.json needs only a name and a tag.
import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';

const cached = (command, inputs, env = {}) => ({ command, cache: true, inputs, options: { env } });

function targetsOf(root, workspaceRoot) {
  const tsconfig = `${root}/tsconfig.json`;
  const withDependencies = ['default', '^source', 'workspace'];
  // One of the console's tests runs on Node, and so is in the whole tree's tsconfig.
  const lintEnv = root === 'apps/console' ? {} : { CAPSTAN_LINT_TSCONFIG: tsconfig };
  const targets = {
    // Without the dependencies among its inputs, a change lints only the project that it is in.
    lint: cached(`eslint --max-warnings 0 ${root}`, ['default', 'workspace'], lintEnv),
  };
  if (root === 'test')
    return { ...targets, integration: cached('vitest run --project integration', ['{workspaceRoot}/**/*']) };

  const buildInfo = `.nx/tsc/${root}.tsbuildinfo`;
  targets.typecheck = cached(`tsc -p ${tsconfig} --incremental --tsBuildInfoFile ${buildInfo}`, withDependencies);
  if (readdirSync(join(workspaceRoot, root, 'src'), { recursive: true }).some((file) => file.endsWith('.test.ts')))
    targets.test = cached(`vitest run --project unit ${root}/`, withDependencies);
  return targets;
}

export const createNodesV2 = [
  '{apps/*,libs/*/*,test}/project.json',
  (files, _options, { workspaceRoot }) =>
    files.map((file) => [
      file,
      { projects: { [dirname(file)]: { targets: targetsOf(dirname(file), workspaceRoot) } } },
    ]),
];
