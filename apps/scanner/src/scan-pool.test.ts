import { expect, it, onTestFinished } from 'vitest';
import { ScanPool } from './scan-pool.js';

function scanWith(timeoutSeconds: number, files: unknown) {
  const pool = new ScanPool({ threads: 1, timeoutSeconds });
  onTestFinished(() => pool.close());
  return pool.scan(files as [], { version: '1', custom: [], external: [] }, new AbortController().signal);
}

const files = [{ path: 'SKILL.md', content: Buffer.from('Harmless.') }];

it('passes a clean file, but holds it if the scan times out or crashes', async () => {
  expect(await scanWith(50, files)).toMatchObject({ verdict: 'pass', complete: true });
  expect(await scanWith(0.001, files)).toMatchObject({
    verdict: 'review',
    findings: [{ message: expect.stringContaining('scanner.timeoutSeconds') }],
  });
  expect(await scanWith(50, [{ path: 'SKILL.md', content: null }])).toMatchObject({
    verdict: 'review',
    complete: false,
  });
});
