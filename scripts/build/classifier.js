import { fingerprintOf, run, whenChanged } from './steps.js';

const LIBRARY = 'libs/scanning/prose-classifier';

/** Trains the prose classifier on its samples. The embedding model must be in place. */
export async function trainClassifier() {
  const inputs = fingerprintOf(
    `${LIBRARY}/samples`,
    `${LIBRARY}/src`,
    'libs/platform/embeddings/src',
    'scripts/build/assets.js',
  );
  await whenChanged('dist/assets/prose-classifier/.stamp', inputs, async () => {
    console.error('Training the prose classifier…');
    await run(process.execPath, ['--import', 'tsx', `${LIBRARY}/src/training/main.ts`], {
      TSX_TSCONFIG_PATH: 'tsconfig.source.json',
    });
  });
}
