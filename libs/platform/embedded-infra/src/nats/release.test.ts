import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { create } from 'tar/create';
import { expect, it, onTestFinished } from 'vitest';
import { fetchNatsRelease, releaseArchiveName } from './release.js';

it('takes the server from a release only if the checksums list its archive', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'capstan-release-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const name of ['release', 'target']) mkdirSync(join(folder, name));
  for (const name of ['nats-server', 'README.md']) writeFileSync(join(folder, 'release', name), name);
  const archive = await create({ gzip: true, cwd: folder }, ['release']).concat();

  let digest = '0'.repeat(64);
  const server = createServer((request, response) =>
    response.end(request.url!.endsWith('SHA256SUMS') ? `${digest}  ${releaseArchiveName()}\n` : archive),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const fetchRelease = () =>
    fetchNatsRelease(join(folder, 'target'), `http://127.0.0.1:${(server.address() as AddressInfo).port}`);

  await expect(fetchRelease()).rejects.toThrow(/checksums/);
  expect(readdirSync(join(folder, 'target'))).toEqual([]);
  digest = createHash('sha256').update(archive).digest('hex');
  await fetchRelease();
  expect(readdirSync(join(folder, 'target'))).toEqual(['nats-server']);
  expect(readFileSync(join(folder, 'target/nats-server'), 'utf8')).toBe('nats-server');
});
