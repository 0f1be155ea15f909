// The packages that a manifest asks for.
import { readStructured } from '@capstan/capability';
import { normalPackageName } from '@capstan/scan-report';
import { imageOf, listOf, membersOf } from '@capstan/server-json';
import { withoutComments } from '../subject/regions.js';
import { packagesOfCommand } from './commands.js';
import { wordsOf } from './inline-commands.js';
import {
  imageSpec,
  isOtherRegistry,
  mayBeOtherRegistry,
  npmDependency,
  npmSpec,
  plainSpec,
  pythonSpec,
  type Named,
} from './specs.js';

/** Each package comes with a text by which its line can be found. A reader throws if the file is malformed. */
export type FileReader = (text: string) => Iterable<[Named | undefined, spelling: string]>;
type Entries = ReturnType<FileReader>;

export const jsonIn = (text: string): Record<string, unknown> => membersOf(readStructured('.json', text).value);
export const tomlIn = (text: string): Record<string, unknown> => membersOf(readStructured('.toml', text).value);
export const textIn = (value: unknown): string => (typeof value === 'string' ? value : '');
export const withFacts = (named: Named | undefined, facts: Partial<Named>): Named | undefined =>
  named && { ...named, ...facts };

/** Whether the index of that name, or else the first, is not the public one. */
export function isOtherSource(sources: unknown, wanted?: unknown): boolean {
  const source = listOf(sources)
    .map(membersOf)
    .find(({ name }) => wanted === undefined || name === wanted);
  return source ? mayBeOtherRegistry(source.url) : wanted !== undefined && textIn(wanted).toLowerCase() !== 'pypi';
}

function* packageJson(text: string): Entries {
  const manifest = jsonIn(text);
  for (const group of ['dependencies', 'optionalDependencies', 'peerDependencies', 'devDependencies'])
    for (const [name, wanted] of Object.entries(membersOf(manifest[group])))
      yield [
        withFacts(npmDependency(name, textIn(wanted)), { isDevelopment: group === 'devDependencies' }),
        `"${name}"`,
      ];
}

function* serverJson(text: string): Entries {
  for (const entry of listOf(jsonIn(text).packages).map(membersOf)) {
    const [type, identifier, version] = [textIn(entry.registryType), textIn(entry.identifier), textIn(entry.version)];
    const readers: Partial<Record<string, () => Named | undefined>> = {
      npm: () => npmDependency(identifier, version),
      pypi: () => pythonSpec(version ? `${identifier}@${version}` : identifier),
      oci: () => imageSpec(imageOf({ identifier, version })),
      nuget: () => plainSpec('NuGet', identifier, version),
      cargo: () => plainSpec('crates.io', identifier, version),
    };
    const mayBeNamesake = /^(?:npm|pypi)$/.test(type) && isOtherRegistry(entry.registryBaseUrl);
    yield [
      withFacts(Object.hasOwn(readers, type) ? readers[type]?.() : undefined, { mayBeNamesake }),
      `"${identifier}"`,
    ];
  }
}

export function* requirements(text: string): Entries {
  const mayBeNamesake =
    /^--no-index\b/m.test(text) || mayBeOtherRegistry(/^(?:-i|--index-url)[ =]+(\S+)/m.exec(text)?.[1]);
  for (const line of text.replaceAll('\\\n', ' ').split('\n')) {
    const [spec = ''] = line.trim().split(/\s(?:#|--)/, 1);
    const hashes = Array.from(line.matchAll(/--hash[= ](\w+:[\da-f]+)/g), ([, hash = '']) => hash);
    yield [withFacts(pythonSpec(spec), { hashes, mayBeNamesake }), spec.trim()];
  }
}

function* specsIn(list: unknown, isDevelopment = false): Entries {
  for (const spec of listOf(list).map(textIn)) yield [withFacts(pythonSpec(spec), { isDevelopment }), spec];
}

/** Poetry's and Pipenv's form: a table from names to versions. */
function* tableIn(table: unknown, sources: unknown, isDevelopment = false): Entries {
  for (const [name, value] of Object.entries(membersOf(table))) {
    const { version = value, git, path, url, file, source, index } = membersOf(value);
    if (name === 'python' || (git ?? path ?? url ?? file) !== undefined) continue;
    const facts = { isDevelopment, mayBeNamesake: isOtherSource(sources, source ?? index) };
    yield [withFacts(pythonSpec(`${name}@${textIn(version).replace(/^\*$/, '')}`), facts), `${name} =`];
  }
}

/** Applies `[tool.uv]`, which may take a requirement from a folder, a repository or another index. */
function* withUvSources(tool: unknown, entries: Entries): Entries {
  const uv = membersOf(membersOf(tool).uv);
  const normal = (name: string): string => normalPackageName('PyPI', name);
  const sources = new Map(Object.entries(membersOf(uv.sources)).map(([name, each]) => [normal(name), each]));
  const general = listOf(uv.index).filter((index) => membersOf(index).explicit !== true);
  const isOther = isOtherSource(general) || mayBeOtherRegistry(uv['index-url']);
  for (const [named, spelling] of entries) {
    const source = named && sources.get(normal(named.name));
    const { index, marker, path, workspace, git, url } = membersOf(source);
    if (marker === undefined && (workspace === true || (path ?? git ?? url) !== undefined)) continue;
    // A source that holds only on some platforms leaves the others to the registry.
    const mayBeNamesake = index === undefined ? isOther || source !== undefined : isOtherSource(uv.index, index);
    yield [withFacts(named, { mayBeNamesake }), spelling];
  }
}

function* pyproject(text: string): Entries {
  const toml = tomlIn(text);
  const [project, tool] = [membersOf(toml.project), membersOf(toml.tool)];
  yield* withUvSources(tool, [
    ...specsIn(project.dependencies),
    ...specsIn(Object.values(membersOf(project['optional-dependencies'])).flat()),
    ...specsIn(membersOf(toml['build-system']).requires, true),
    ...specsIn(Object.values(membersOf(toml['dependency-groups'])).flat(), true),
    ...specsIn(membersOf(tool.uv)['dev-dependencies'], true),
  ]);
  const poetry = membersOf(tool.poetry);
  yield* tableIn(poetry.dependencies, poetry.source);
  yield* tableIn(poetry['dev-dependencies'], poetry.source, true);
  for (const group of Object.values(membersOf(poetry.group)))
    yield* tableIn(membersOf(group).dependencies, poetry.source, true);
}

function* pipfile(text: string): Entries {
  const toml = tomlIn(text);
  yield* tableIn(toml.packages, toml.source);
  yield* tableIn(toml['dev-packages'], toml.source, true);
}

/** The `# /// script` block of PEP 723. */
export function* inlineMetadata(text: string): Entries {
  const block = /^# \/\/\/ script[ \t]*\n((?:#(?: .*)?\n)+?)# \/\/\/[ \t]*$/m.exec(text)?.[1];
  if (block === undefined) return;
  const { tool, dependencies } = tomlIn(block.replace(/^# ?/gm, ''));
  yield* withUvSources(tool, specsIn(dependencies));
}

/** Deno fetches what a module imports as `npm:name@version/path`. */
export function* npmImports(text: string): Entries {
  if (!text.includes('npm:')) return;
  const imports = /\b(?:from|import) ?\(?["'](npm:\/?((?:@[\w.-]+\/)?[^\s"'/]+))/g;
  for (const [, spelling = '', spec = ''] of withoutComments(text).matchAll(imports)) yield [npmSpec(spec), spelling];
}

function* denoJson(text: string): Entries {
  for (const target of Object.values(membersOf(jsonIn(text).imports)).map(textIn))
    if (target.startsWith('npm:')) yield [npmSpec(target.replace(/^npm:\/?|\/$/g, '')), target];
}

function* dockerfile(text: string): Entries {
  const stages = new Set(['scratch']);
  for (const [line, name = '', stage = ''] of text.matchAll(/^FROM +(?:--\S+ +)?(\S+)(?: +AS +(\S+))?/gim)) {
    if (!stages.has(name)) yield [imageSpec(name), line];
    stages.add(stage);
  }
  for (const [whole, body = ''] of text.matchAll(/^ *RUN +(?:--\S+ +)*((?:.*\\\r?\n)*.*)/gim)) {
    const line = withoutComments(body).replace(/\\\r?\n/g, ' ');
    const commands = line.startsWith('["') ? [line.replace(/^\[|\]\s*$|(?<="),/g, ' ')] : line.split(/&&|\|\|?|;\s/);
    for (const command of commands) {
      const words = wordsOf(command);
      const [program = '', ...args] = words.slice(words.findIndex((word) => !/^\w+=/.test(word)));
      for (const named of packagesOfCommand(program, args)) yield [named, whole];
    }
  }
}

function* compose(text: string): Entries {
  for (const [line, name = ''] of text.matchAll(/^ +image: +["']?([^\s"']+)/gm)) yield [imageSpec(name), line];
}

export const MANIFESTS: [path: RegExp, FileReader][] = [
  [/(?:^|\/)package\.json$/, packageJson],
  [/(?:^|\/)deno\.jsonc?$/, denoJson],
  [/(?:^|[/.])server\.json$/, serverJson],
  [/(?:^|\/)(?:[\w.-]*requirements[\w.-]*|requirements\/[\w.-]+)\.(?:txt|in)$/i, requirements],
  [/(?:^|\/)pyproject\.toml$/, pyproject],
  [/(?:^|\/)Pipfile$/, pipfile],
  [/(?:^|\/)(?:Docker|Container)file(?:\.[\w-]+)?$/, dockerfile],
  [/(?:^|\/)(?:docker-)?compose[\w.-]*\.ya?ml$/, compose],
];
