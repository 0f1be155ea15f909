import type { PackedFile } from '@capstan/archive';
import { FRONT_MATTER, readFrontMatter } from '@capstan/capability';
import type { Document, DocumentPlace } from '@capstan/harnesses';
import { decodeText } from '@capstan/text';
import { stringify as toToml } from 'smol-toml';
import { stringify as toYaml } from 'yaml';

const EVERYTHING = /^(?:\*\*\/\*|\*\*|\*)$/;

export const mainFileOf = (files: PackedFile[]): PackedFile | undefined =>
  files.find(({ path }) => /^(?:SUBAGENT|COMMAND)\.md$/.test(path)) ?? files[0];

export function documentOf(name: string, description: string, { path, content }: PackedFile): Document {
  const { text } = decodeText(content);
  const fields = readFrontMatter(path, text, Infinity)?.data ?? {};
  // Commas separate patterns, except within braces.
  const globs = [fields.globs ?? fields.applyTo ?? fields.paths ?? []]
    .flat()
    .flatMap((each) => (typeof each === 'string' ? each.split(/,(?![^{]*\})/) : []))
    .map((glob) => glob.trim())
    .filter(Boolean);
  const isEverywhere = globs.some((glob) => EVERYTHING.test(glob));
  return {
    name,
    description,
    fields,
    body: text.replace(FRONT_MATTER, '').trim(),
    globs: isEverywhere ? [] : globs,
    isAlways: isEverywhere || fields.alwaysApply === true || (globs.length === 0 && fields.alwaysApply !== false),
    madeFor: /\.(?:agent|chatmode|prompt|instructions)\.md$/i.test(path) ? 'copilot' : 'claude-code',
  };
}

export function fileOf(given: Document, place: DocumentPlace, path: string): string {
  const document = { ...given, body: given.body.replaceAll('$ARGUMENTS', () => place.argumentsAs ?? '$ARGUMENTS') };
  const fields = JSON.parse(JSON.stringify(place.fields(document))) as object;
  if (path.endsWith('.toml')) return `${toToml(fields).trimEnd()}\n`;
  // Cursor and Windsurf take `globs` to the end of the line, quotes included.
  const yaml = toYaml(fields, { lineWidth: 0 }).replace(/^globs: "([^"\\\n]*)"$/m, 'globs: $1');
  return `${Object.keys(fields).length > 0 ? `---\n${yaml}---\n\n` : ''}${document.body}\n`;
}

/**
 * Renders a rule as a block of an instruction file. Such files have no conditions, so the rule's are stated in words.
 */
export function blockOf({ body, globs, isAlways, description }: Document): string {
  const condition = isAlways
    ? ''
    : globs.length > 0
      ? `The following applies to files that match ${globs.join(', ')}.\n\n`
      : `The following applies where this is relevant: ${description}\n\n`;
  return (condition + body)
    .replace(/<!--(?=\s*capstan:)/g, '<!-- quoted')
    .replace(/\r\n?/g, '\n')
    .trim();
}
