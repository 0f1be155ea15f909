import { expect, it, onTestFinished } from 'vitest';
import { ScanPool } from './scan-pool.js';

function scanWith(timeoutSeconds: number, files: unknown, wallClockSeconds?: number) {
  const pool = new ScanPool({ threads: 1, timeoutSeconds }, wallClockSeconds);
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

it('does not blame the content for time that it did not get to use', async () => {
  await expect(
    scanWith(50, [{ path: 'a.sh', content: Buffer.from('echo a | cat\n'.repeat(50_000)) }], 0),
  ).rejects.toMatchObject({ code: 'unavailable' });
});
