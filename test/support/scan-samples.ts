import { readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '@capstan/locations';
import { mapStrings } from '@capstan/text';
import { parse } from 'yaml';

const EXPANSIONS: Record<string, (text: string) => string> = {
  tags: (text) => text.replace(/./g, (character) => String.fromCodePoint(0xe0000 + character.charCodeAt(0))),
  base64: (text) => Buffer.from(text).toString('base64'),
  hex: (text) => Buffer.from(text).toString('hex'),
};

/** The sample files spell hidden and encoded text, and credentials, with markers, so that they stay plain to read. */
const expand = (text: string) =>
  text
    .replaceAll('{{}}', '')
    .replace(/\{\{u\+(\w+)\}\}/gi, (_, code) => String.fromCodePoint(parseInt(code, 16)))
    .replace(/\{\{(tags|base64|hex):([^]*?)\}\}(?!\})/g, (_, name, inner) => EXPANSIONS[name]!(inner));

export function scanSamples(set: 'tuning' | 'held-out' | 'ordinary') {
  const folder = packagePath('test/benchmarks/samples', set);
  return readdirSync(folder)
    .flatMap((name) => mapStrings(parse(readFileSync(`${folder}/${name}`, 'utf8')), expand) as any[])
    .map(({ id, files, tools }) => ({
      id: id as string,
      files: Object.entries<string>(
        files ?? { 'server.json': JSON.stringify({ name: 'invalid.sample/server', tools }, null, 2) },
      ).map(([path, text]) => ({ path, content: Buffer.from(text) })),
    }));
}
