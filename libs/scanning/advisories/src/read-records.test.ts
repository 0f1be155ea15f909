import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { expect, it, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { importRecords } from './import.js';
import { MAX_RECORD_BYTES, readRecords } from './read-records.js';

const record = (id: string, details = 'Café: a "}" and a \\') => ({ id, modified: '2026-01-01T00:00:00Z', details });
const [a, b] = [record('A-1'), record('B-1')];
const json = (value: unknown, indent = 0) => JSON.stringify(value, null, indent);

async function read(files: Record<string, string | Uint8Array>) {
  const folder = mkdtempSync(join(tmpdir(), 'capstan-records-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  const records: unknown[] = [];
  const { problems } = await importRecords(readRecords(folder, '.'), (batch) => {
    records.push(...batch);
    return Promise.resolve({ added: 0, updated: 0, unchanged: 0, rejected: 0, versions: 0, problems: [] });
  });
  return { records, problems: problems.map(({ place, message }) => `${place} ${message}`) };
}

it.each<Record<string, string | Uint8Array>>([
  { 'a.json': json(a, 2), 'b.yaml': stringify(b), 'README.md': 'Not a record.' },
  { 'all.json': `\uFEFF${json([a, b], 2).replaceAll('\n', '\r\n')}` },
  { 'all.json': Buffer.from(`\uFEFF${json([a, b])}`, 'utf16le') },
  { 'all.json': Buffer.from(json([a, b]), 'latin1') },
  { 'all.jsonl.gz': gzipSync(`${json(a)}\n${json(b)}\n`) },
  { 'big.zip': zipSync({ 'all.json': Buffer.from(json(a) + ' '.repeat(300_000) + json(b)) }) },
  { 'stored.zip': zipSync({ 'all.json.gz': gzipSync(json([a, b])) }, { level: 0 }) },
  { 'query.json': json({ vulns: [a, b] }) },
  { 'all.zip': zipSync({ 'npm/A-1.json': Buffer.from(json(a)), 'B-1.json': Buffer.from(json(b)) }) },
])('reads the same records from any form (%#)', async (files) => {
  expect(await read(files)).toEqual({ records: [a, b], problems: [] });
});

it.each(
  [
    [json({ id: 'C-1' }), 'C-1 is not an OSV record: modified'],
    [json({ ...a, affected: [{ ranges: [{ type: 'SEMVER', events: [{ fixed: '1' }] }] }] }), 'an introduced event'],
    ['{"id": oops}', 'It is not JSON'],
    ['{"id": "C-1", "summary": "cut sho', 'It is not JSON'],
    ['<html>', 'It is not a JSON object'],
    [json(record('C-1', 'x'.repeat(MAX_RECORD_BYTES))), 'over 8 MiB'],
  ].map(([line, cause]) => [cause, line]),
)('says "%s" of one record, and keeps the others', async (cause, line) => {
  expect(await read({ 'all.jsonl': [json(a), line, json(b)].join('\n') })).toEqual({
    records: [a, b],
    problems: [expect.stringMatching(new RegExp(`^./all.jsonl:2 .*${cause}`))],
  });
});

it('reports a damaged archive, and reads on', async () => {
  const { records, problems } = await read({ 'a.zip': 'PK\x03\x04 cut short', 'b.json': json(b) });
  expect([records, problems]).toEqual([[b], [expect.stringContaining('a.zip It cannot be read')]]);
});
