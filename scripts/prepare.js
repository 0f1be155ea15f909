// Installs and builds whatever is missing or stale. It runs before any dependency exists, so it imports only Node.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run, whenChanged } from './build/steps.js';

const lockDigest = createHash('sha256')
  .update(readFileSync(join(root, 'package-lock.json')))
  .digest('hex');

// As npm's `prepare` hook this follows an install, which is complete unless it was global or left out the dev tools.
const justInstalled = process.env.npm_lifecycle_event === 'prepare' && /^(ci|install)$/.test(process.env.npm_command);

function hasBuildTools() {
  try {
    readFileSync(join(root, 'node_modules/esbuild/package.json'));
    return true;
  } catch {
    return false;
  }
}

try {
  await whenChanged('node_modules/.capstan-install', lockDigest, async () => {
    if (justInstalled && hasBuildTools()) return;
    console.error('Installing dependencies…');
    await run('npm', ['ci', '--ignore-scripts', '--include=dev', '--global=false', '--loglevel=error']);
  });
  const { build } = await import('./build/build.js');
  await build();
} catch (error) {
  console.error(`The build failed: ${error.message}`);
  process.exit(1);
}
