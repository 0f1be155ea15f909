import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root } from './steps.js';

const { paths } = JSON.parse(readFileSync(join(root, 'tsconfig.base.json'), 'utf8')).compilerOptions;

// The libraries that can run in a browser. Importing anything but types from another one fails the build.
const LIBRARIES = ['@capstan/client', '@capstan/errors'].map((name) => ({ name, entry: paths[name][0] }));

/** The source folders of the libraries that the console bundles. */
export const consoleLibraries = LIBRARIES.map(({ entry }) => dirname(entry));

export async function buildConsole() {
  const { build } = await import('vite');
  await build({
    root: join(root, 'apps/console'),
    configFile: false,
    logLevel: 'error',
    resolve: { alias: Object.fromEntries(LIBRARIES.map(({ name, entry }) => [name, join(root, entry)])) },
    // The content security policy allows nothing inline.
    build: {
      outDir: join(root, 'dist/console'),
      emptyOutDir: true,
      assetsInlineLimit: 0,
      modulePreload: { polyfill: false },
      license: { fileName: 'THIRD_PARTY_LICENSES.txt' },
      cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
    },
  });
}
