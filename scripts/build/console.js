import { join } from 'node:path';
import { root } from './steps.js';

export async function buildConsole() {
  const { build } = await import('vite');
  await build({
    root: join(root, 'apps/console'),
    configFile: false,
    logLevel: 'error',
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
