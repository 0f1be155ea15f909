// The packages that a manifest asks for.
import { readStructured } from '@capstan/capability';
import { imageOf, listOf, membersOf } from '@capstan/server-json';
import { imageSpec, isOtherRegistry, npmDependency, plainSpec, pythonSpec, type Named } from './specs.js';

/** Each package comes with a text by which its line can be found. A reader throws if the file is malformed. */
export type FileReader = (text: string) => Iterable<[Named | undefined, spelling: string]>;
type Entries = ReturnType<FileReader>;

export const jsonIn = (text: string): Record<string, unknown> => membersOf(readStructured('.json', text).value);
export const tomlIn = (text: string): Record<string, unknown> => membersOf(readStructured('.toml', text).value);
export const textIn = (value: unknown): string => (typeof value === 'string' ? value : '');
export const withFacts = (named: Named | undefined, facts: Partial<Named>): Named | undefined =>
  named && { ...named, ...facts };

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
  const mayBeNamesake = isOtherRegistry(/^(?:-i|--index-url)[ =]+(\S+)/m.exec(text)?.[1]);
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
function* tableIn(table: unknown, isDevelopment = false): Entries {
  for (const [name, value] of Object.entries(membersOf(table))) {
    const { version = value, git, path, url } = membersOf(value);
    if (name === 'python' || (git ?? path ?? url) !== undefined) continue;
    yield [withFacts(pythonSpec(`${name}@${textIn(version).replace(/^\*$/, '')}`), { isDevelopment }), `${name} =`];
  }
}

function* pyproject(text: string): Entries {
  const toml = tomlIn(text);
  const [project, tool] = [membersOf(toml.project), membersOf(toml.tool)];
  const poetry = membersOf(tool.poetry);
  yield* specsIn(project.dependencies);
  yield* specsIn(Object.values(membersOf(project['optional-dependencies'])).flat());
  yield* specsIn(membersOf(toml['build-system']).requires, true);
  yield* specsIn(Object.values(membersOf(toml['dependency-groups'])).flat(), true);
  yield* specsIn(membersOf(tool.uv)['dev-dependencies'], true);
  yield* tableIn(poetry.dependencies);
  yield* tableIn(poetry['dev-dependencies'], true);
  for (const group of Object.values(membersOf(poetry.group))) yield* tableIn(membersOf(group).dependencies, true);
}

function* pipfile(text: string): Entries {
  const toml = tomlIn(text);
  yield* tableIn(toml.packages);
  yield* tableIn(toml['dev-packages'], true);
}

/** The `# /// script` block of PEP 723. */
export function* inlineMetadata(text: string): Entries {
  const block = /^# \/\/\/ script[ \t]*\n((?:#(?: .*)?\n)+?)# \/\/\/[ \t]*$/m.exec(text)?.[1];
  if (block !== undefined) yield* specsIn(tomlIn(block.replace(/^# ?/gm, '')).dependencies);
}

function* dockerfile(text: string): Entries {
  const stages = new Set(['scratch']);
  for (const [line, name = '', stage = ''] of text.matchAll(/^FROM +(?:--\S+ +)?(\S+)(?: +AS +(\S+))?/gim)) {
    if (!stages.has(name)) yield [imageSpec(name), line];
    stages.add(stage);
  }
}

function* compose(text: string): Entries {
  for (const [line, name = ''] of text.matchAll(/^ +image: +["']?([^\s"']+)/gm)) yield [imageSpec(name), line];
}

export const MANIFESTS: [path: RegExp, FileReader][] = [
  [/(?:^|\/)package\.json$/, packageJson],
  [/(?:^|[/.])server\.json$/, serverJson],
  [/(?:^|\/)(?:[\w.-]*requirements[\w.-]*|requirements\/[\w.-]+)\.(?:txt|in)$/i, requirements],
  [/(?:^|\/)pyproject\.toml$/, pyproject],
  [/(?:^|\/)Pipfile$/, pipfile],
  [/(?:^|\/)(?:Docker|Container)file(?:\.[\w-]+)?$/, dockerfile],
  [/(?:^|\/)(?:docker-)?compose[\w.-]*\.ya?ml$/, compose],
];
