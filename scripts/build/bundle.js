import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { bundleHook } from './hook.js';
import { root } from './steps.js';

const readManifest = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));

// Bundled CommonJS code expects these to exist.
const COMMONJS_GLOBALS = [
  "import { createRequire as __createRequire } from 'node:module';",
  'const require = __createRequire(import.meta.url);',
  'const __dirname = import.meta.dirname;',
].join(' ');

function writeLicences(inputs) {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  const sections = [...folders].sort().map((folder) => {
    const { name, version, license } = readManifest(folder);
    const file = readdirSync(join(root, folder)).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(root, folder, file), 'utf8') : ''}`;
  });
  writeFileSync(join(root, 'dist/THIRD_PARTY_LICENSES.txt'), sections.join(`\n${'-'.repeat(80)}\n`));
}

const SETTINGS = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20',
  tsconfig: 'tsconfig.base.json',
  logLevel: 'warning',
};

export async function bundle() {
  const hookInputs = await bundleHook(SETTINGS);
  const chunks = join(root, 'dist/chunks');
  if (existsSync(chunks)) rmSync(chunks, { recursive: true });
  const { metafile } = await build({
    ...SETTINGS,
    entryPoints: {
      capstan: 'apps/cli/src/main.ts',
      'hook-slow-path': 'apps/cli/src/hook/slow-path.ts',
      'threads/scan': 'apps/scanner/src/scan-thread.ts',
      'threads/scan-embed': 'apps/scanner/src/embed-thread.ts',
      'threads/embed': 'apps/search/src/embedding/thread.ts',
    },
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    splitting: true,
    format: 'esm',
    external: [...Object.keys(readManifest('.').dependencies), 'pg-native', 'msgpackr-extract'],
    // Its default entry point loads files in a way that a bundler cannot follow.
    alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
    banner: { js: COMMONJS_GLOBALS },
    metafile: true,
  });
  // These run inside a sandbox, where nothing else of the package is visible.
  await build({
    ...SETTINGS,
    entryPoints: ['init', 'preload'].map((name) => `apps/gateway/src/confinement/inside/${name}.ts`),
    outdir: 'dist/sandbox',
    outExtension: { '.js': '.cjs' },
    format: 'cjs',
  });
  writeLicences([...Object.keys(metafile.inputs), ...hookInputs]);
}
