import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import type { FetchContext } from '../adapter.js';
import { ObjectReader } from './object-reader.js';
import { readCommitTree } from './tree.js';

it('reads back the names, modes and bytes that git stored', async () => {
  const scratch = mkdtempSync(join(tmpdir(), 'capstan-tree-'));
  onTestFinished(() => rmSync(scratch, { recursive: true }));
  const git = (args: string[], input = '') => execFileSync('git', ['--git-dir=.', ...args], { cwd: scratch, input });
  git(['init', '--quiet', '--bare']);
  const context = { scratch, settings: { sync: { idleTimeoutSeconds: 5 } }, signal: new AbortController().signal };
  const mixOf = (...pieces: string[]) => fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength: 4 });
  const file = fc.record({
    path: mixOf('a', 'd/a', 'é', ' ', '\t', '\n', '"', '\\').map((name) => `${name}.md`),
    mode: fc.constantFrom('100644', '100755', '120000'),
    text: mixOf('é', '\n', '\0', 'abc blob 3\n'),
    // The largest spans several reads of a pipe.
    times: fc.constantFrom(0, 1, 20_000),
  });

  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(file, { selector: ({ path }) => path, minLength: 1, maxLength: 6 }),
      async (given) => {
        const files = given.map((each) => ({ ...each, content: each.text.repeat(each.times) }));
        const changes = files.map(
          ({ path, mode, content }) =>
            `M ${mode} inline ${JSON.stringify(path)}\ndata ${Buffer.byteLength(content)}\n${content}\n`,
        );
        const commit = 'commit refs/heads/main\ncommitter A <a@a.invalid> 0 +0000\ndata 0\n';
        git(['fast-import', '--quiet', '--force'], commit + changes.join(''));
        const objects = new ObjectReader(context as FetchContext);
        try {
          const tree = await readCommitTree('main', objects, context as FetchContext);
          const expected = files.map(({ path, mode, content, times }) => {
            if (mode === '120000')
              return times > 1
                ? { type: 'gap', path, what: expect.any(String) }
                : { type: 'link', path, target: content };
            return { type: 'file', path, size: Buffer.byteLength(content), executable: mode === '100755' };
          });
          expect(new Set(tree.entries)).toEqual(new Set(expected));
          const contents = await Promise.all(files.map(({ path }) => tree.read(path)));
          expect(contents.map(String)).toEqual(files.map(({ content }) => content));
        } finally {
          objects.close();
        }
      },
    ),
    { seed: 1, numRuns: 8 },
  );
});
