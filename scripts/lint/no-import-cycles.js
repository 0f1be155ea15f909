// eslint-plugin-import's rule overlooks imports of types, which tie two files together all the same.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import typescript from 'typescript';

const importsByFile = new Map();

function resolveImport(from, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const stem = resolve(dirname(from), specifier).replace(/\.js$/, '');
  return [`${stem}.ts`, `${stem}.tsx`].find((file) => existsSync(file) && !file.includes('/generated/'));
}

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const { importedFiles } = typescript.preProcessFile(readFileSync(file, 'utf8'));
    importsByFile.set(
      file,
      importedFiles.flatMap(({ fileName }) => resolveImport(file, fileName) ?? []),
    );
  }
  return importsByFile.get(file);
}

/** The chain of imports that leads from one file to another, if there is one. */
function chainBetween(from, to, seen = new Set()) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const rest = chainBetween(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

/** For the files of one project. Nx's boundary rule forbids cycles between projects. */
export const noImportCycles = {
  meta: { type: 'problem', schema: [], messages: { cycle: 'This import leads back here: {{chain}}.' } },
  create: ({ filename, report }) => ({
    'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration[source]'({ source }) {
      const imported = typeof source.value === 'string' && resolveImport(filename, source.value);
      const chain = imported && chainBetween(imported, filename)?.map((file) => relative(dirname(filename), file));
      if (chain) report({ node: source, messageId: 'cycle', data: { chain: chain.join(' → ') } });
    },
  }),
};
