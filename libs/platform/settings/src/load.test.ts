import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { loadSettings } from './load.js';

function fileWith(content: string | Buffer) {
  const folder = mkdtempSync(join(tmpdir(), 'capstan-settings-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'server.yaml'), content);
  return join(folder, 'server.yaml');
}

it('binds to loopback by default', () => {
  expect(loadSettings({ env: {} })).toMatchObject({ host: '127.0.0.1', limits: { capabilityFiles: 5000 } });
});

it('takes flags over variables over the file', () => {
  const file = fileWith(Buffer.from('\uFEFFport: 1\r\ngrpcPort: 2\r\nsync:\r\n  concurrency: "3"\r\n', 'utf16le'));
  const env = {
    CAPSTAN_PORT: '10',
    CAPSTAN_GRPC_PORT: '20',
    CAPSTAN_LIMITS_DECISION_DEPTH: '8',
    CAPSTAN_URL: 'for the CLI',
  };
  expect(loadSettings({ file, env, flags: { port: 100, host: undefined } })).toMatchObject({
    port: 100,
    grpcPort: 20,
    sync: { concurrency: 3 },
    limits: { decisionDepth: 8 },
  });
});

it('suggests the nearest key for an unknown one', () => {
  expect(() => loadSettings({ env: { CAPSTAN_DATABSE_URL: 'x' } })).toThrow('Did you mean CAPSTAN_DATABASE_URL?');
  expect(() => loadSettings({ env: {}, file: fileWith('sync:\n  concurency: 1') })).toThrow(
    'Did you mean sync.concurrency?',
  );
});

it('names a wrong value by where it was written, and never repeats it', () => {
  expect(() => loadSettings({ env: { CAPSTAN_PORT: 'eighty' } })).toThrow(/CAPSTAN_PORT: .*number/);
  expect(() => loadSettings({ env: { CAPSTAN_SERVICE_SECRET: 'short' } })).toThrow(/^(?!.*short).*at least 32/);
  expect(() => loadSettings({ env: {}, file: fileWith('port: 1\nport: 2') })).toThrow(/line 2/);
});

it('takes paths from the file that names them, and keeps the space of a prefix', () => {
  const file = fileWith(
    'dataDir: data\nscanner: { ruleFiles: [a.yaml] }\nsearch: { embedder: { queryPrefix: "query: " } }',
  );
  expect(loadSettings({ file, env: { CAPSTAN_AUDIT_KEY_FILE: 'key' } })).toMatchObject({
    dataDir: join(file, '../data'),
    scanner: { ruleFiles: [join(file, '../a.yaml')] },
    audit: { keyFile: 'key' },
    search: { embedder: { queryPrefix: 'query: ' } },
  });
});
