import { messageOf } from '@capstan/errors';
import { readTextFile, usageError } from '@capstan/terminal';
import { LineIndex, withPlainIndents } from '@capstan/text';
import { parseDocument, stringify, visit } from 'yaml';
import type { z } from 'zod';

/** Load `yaml` through this module: it is CommonJS, so once bundled, `import('yaml')` has no named exports. */
export const yamlLinesOf = (value: unknown): string[] => stringify(value, { lineWidth: 0 }).trimEnd().split('\n');

export const readYamlText = async (path: string): Promise<string> => withPlainIndents(await readTextFile(path));

/** Reads a YAML or JSON file and validates it against a schema. Every error names the line. */
export async function readYamlFile<Output>(
  path: string,
  schema: z.ZodType<Output>,
  prepare?: (value: unknown) => Promise<void>,
): Promise<Output> {
  const text = await readYamlText(path);
  const document = parseDocument(text, { prettyErrors: false });
  const refuse = (offset: number, cause: string): Error =>
    usageError(`${path}:${new LineIndex(text).positionOf(offset).line}: ${cause}`);
  const [broken] = document.errors;
  if (broken)
    throw refuse(
      broken.pos[0],
      broken.code === 'MULTIPLE_DOCS' ? 'the file must be one YAML document.' : broken.message,
    );
  visit(document, {
    Alias(_, alias) {
      if (!alias.resolve(document))
        throw refuse(alias.range?.[0] ?? 0, `a value that starts with * needs quotes: "*${alias.source}".`);
    },
  });

  let value: unknown;
  try {
    value = document.toJS();
  } catch (error) {
    throw refuse(0, messageOf(error));
  }
  await prepare?.(value);
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const { path: field = [], message = '' } = parsed.error.issues[0] ?? {};
  const nodes = field.map(
    (_, depth) => document.getIn(field.slice(0, depth + 1), true) as { range?: number[] } | undefined,
  );
  throw refuse(nodes.findLast((node) => node?.range)?.range?.[0] ?? 0, `${field.join('.') || 'the file'}: ${message}`);
}
