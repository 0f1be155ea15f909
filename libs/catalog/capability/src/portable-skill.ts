import { decodeText } from '@capstan/text';
import { parseDocument, stringify } from 'yaml';
import type { Entry } from './model.js';

export const FRONT_MATTER = /^\s*---[^\n]*\n([^]*?\n)??(?:---|\.\.\.)[^\S\n]*(?:\n|$)/;

/**
 * Rewrites a `SKILL.md`, if needed, so that strict clients can read it: as UTF-8, with valid YAML that has a name and a
 * description.
 */
export function portableSkill(
  bytes: Buffer,
  { name, description, metadata }: Pick<Entry, 'name' | 'description' | 'metadata'>,
): Buffer {
  const { text, encoding } = decodeText(bytes);
  const [matter = '', yaml = ''] = FRONT_MATTER.exec(text) ?? [];
  const document = parseDocument(yaml, { logLevel: 'silent' });
  const isStrict =
    document.errors.length === 0 && ['name', 'description'].every((key) => typeof document.get(key) === 'string');
  if (isStrict && encoding === 'utf-8' && bytes.toString('latin1', 0, 3) === '---') return bytes;
  return Buffer.from(
    isStrict
      ? text.trimStart()
      : `---\n${stringify({ ...metadata, name, description }, { lineWidth: 0 })}---\n${text.slice(matter.length)}`,
  );
}
