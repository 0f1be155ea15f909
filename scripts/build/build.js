import { fetchAssets } from './assets.js';
import { bundle } from './bundle.js';
import { trainClassifier } from './classifier.js';
import { buildConsole, consoleLibraries } from './console.js';
import { generate } from './generate.js';
import { buildSdk } from './sdk.js';
import { fingerprintOf, whenChanged } from './steps.js';

export async function build() {
  await Promise.all([fetchAssets().then(trainClassifier), generate()]);
  const sources = fingerprintOf('apps', 'libs', 'scripts/build', 'package-lock.json', 'tsconfig.base.json');
  await whenChanged('dist/.stamp', sources, async () => {
    console.error('Building…');
    await Promise.all([bundle(), buildSdk()]);
  });
  await whenChanged(
    'dist/console/.stamp',
    fingerprintOf(
      'apps/console/src',
      'apps/console/index.html',
      'apps/console/public',
      ...consoleLibraries,
      'scripts/build/console.js',
      'package-lock.json',
      'tsconfig.base.json',
    ),
    async () => {
      console.error('Building the console…');
      await buildConsole();
    },
  );
}
