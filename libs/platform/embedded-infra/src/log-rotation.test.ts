import { appendFileSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { rotateLogs } from './log-rotation.js';

it('keeps the newest copies of a log that a server holds open', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'capstan-logs-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const log = openSync(join(folder, 'a.log'), 'a');
  for (const line of ['first', 'second', 'third', 'end']) {
    appendFileSync(log, line);
    await rotateLogs(folder, { maxBytes: 4, keep: 2 });
  }
  const files = readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]);
  expect(Object.fromEntries(files)).toEqual({ 'a.log': 'end', 'a.log.1': 'third', 'a.log.2': 'second' });
});
