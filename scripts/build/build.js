import { fetchAssets } from './assets.js';
import { bundle } from './bundle.js';
import { generate } from './generate.js';
import { fingerprintOf, whenChanged } from './steps.js';

export async function build() {
  await Promise.all([fetchAssets(), generate()]);
  const sources = fingerprintOf('apps', 'libs', 'scripts/build', 'package-lock.json', 'tsconfig.base.json');
  await whenChanged('dist/.stamp', sources, async () => {
    console.error('Building…');
    await bundle();
  });
}
