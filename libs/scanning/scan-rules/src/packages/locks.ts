// The packages that a lock file pins, with their digests and dependencies where it has them.
import { normalPackageName } from '@capstan/scan-report';
import { listOf, membersOf } from '@capstan/server-json';
import { isOtherSource, jsonIn, textIn, tomlIn, withFacts, type FileReader } from './manifests.js';
import { hashesIn, isOtherRegistry, npmDependency, npmSpec, plainSpec, pythonSpec } from './specs.js';

type Entries = ReturnType<FileReader>;
type Entry = Record<string, unknown>;

const MODULES = 'node_modules/';
const neededBy = (entry: Entry): string[] =>
  ['dependencies', 'optionalDependencies', 'peerDependencies', 'devDependencies'].flatMap((group) =>
    Object.keys(membersOf(entry[group])),
  );

/** Turns the nested form of lockfileVersion 1 into the later one, which is by path. */
function* flattened(dependencies: unknown, folder = ''): Generator<[string, Entry]> {
  for (const [name, value] of Object.entries(membersOf(dependencies))) {
    const [entry, path] = [membersOf(value), folder + MODULES + name];
    yield [path, { ...entry, dependencies: entry.requires }];
    yield* flattened(entry.dependencies, `${path}/`);
  }
}

function* npmLock(text: string): Entries {
  const lock = jsonIn(text);
  const listed = Object.entries(membersOf(lock.packages)).map(([path, entry]) => [path, membersOf(entry)] as const);
  const entries = new Map(listed.length > 0 ? listed : flattened(lock.dependencies));
  const folderOf = (path: string): string => path.slice(path.lastIndexOf(MODULES) + MODULES.length);
  const packageAt = (path: string): ReturnType<typeof npmDependency> => {
    const { name, version, link } = entries.get(path) ?? { link: true };
    return link === true ? undefined : npmDependency(textIn(name) || folderOf(path), textIn(version));
  };
  // Node looks in the nearest node_modules first.
  function resolve(from: string, name: string): string {
    for (let folder = `${from}/`; ; folder = folder.slice(0, Math.max(folder.lastIndexOf(MODULES), 0)))
      if (folder === '' || entries.has(folder + MODULES + name)) return folder + MODULES + name;
  }
  const root = entries.get('');
  const direct = new Set(root && neededBy(root).map((name) => MODULES + name));
  for (const [path, entry] of entries) {
    if (!path.includes(MODULES)) continue;
    const needed = neededBy(entry).flatMap((name) => packageAt(resolve(path, name)) ?? []);
    const facts = {
      isIndirect: root !== undefined && !direct.has(path),
      isDevelopment: entry.dev === true,
      mayBeNamesake: isOtherRegistry(entry.resolved) || /^(?:git|file)/.test(textIn(entry.resolved)),
      hashes: hashesIn(entry.integrity),
      license: textIn(entry.license),
      dependsOn: needed.map(({ name, version = '' }) => `${name}@${version}`),
    };
    yield [withFacts(packageAt(path), facts), `"${listed.length > 0 ? path : folderOf(path)}": {`];
  }
}

/** Both Yarn's own format and the YAML of its later versions. */
function* yarnLock(text: string): Entries {
  for (const block of text.split(/\n(?=\S)/)) {
    const [head, name] = /^"?(@?[^@\s"]+)@.*/.exec(block) ?? [];
    const version = /^ {2}version:? "?([^\s"]+)/m.exec(block)?.[1];
    if (!head || !name || !version || /@(?:workspace|link|portal|file|git\S*?|https?):/.test(head)) continue;
    const aliased = /@npm:(@?[^@\s",]+)@/.exec(head)?.[1];
    const resolved = /^ {2}resolved "?([^\s"]+)/m.exec(block)?.[1];
    const facts = {
      hashes: hashesIn(block),
      ...(resolved && { mayBeNamesake: !resolved.startsWith('http') || isOtherRegistry(resolved) }),
    };
    yield [withFacts(npmDependency(aliased ?? name, version), facts), head];
  }
}

/** Read by line, since parsing YAML of this size would take longer than the rest of the scan. */
function* pnpmLock(text: string): Entries {
  const section = text.split(/\n(?=\S)/).filter((each) => each.startsWith('packages:'));
  for (const block of section.join('\n').split(/\n(?= {2}\S)/)) {
    const [head, name, version] = /^ {2}['"]?\/?((?:@[^/\s]+\/)?[^@/\s]+)[@/](\d[^\s(_'":]*)/.exec(block) ?? [];
    const isOther = isOtherRegistry(/\btarball: ['"]?([^\s,'"}]+)/.exec(block)?.[1]);
    const facts = { hashes: hashesIn(block), ...(isOther && { mayBeNamesake: true }) };
    if (head && name && version) yield [withFacts(npmDependency(name, version), facts), head];
  }
}

function* bunLock(text: string): Entries {
  for (const entry of Object.values(membersOf(jsonIn(text).packages)).map(listOf))
    yield [
      withFacts(npmSpec(textIn(entry[0])), {
        hashes: hashesIn(entry.at(-1)),
        ...(isOtherRegistry(entry[1]) && { mayBeNamesake: true }),
      }),
      `["${textIn(entry[0])}"`,
    ];
}

/** The locks of uv, Poetry and PDM, and the pylock.toml of PEP 751. */
function* pythonLock(text: string): Entries {
  const lock = tomlIn(text);
  const entries = listOf(lock.package ?? lock.packages).map(membersOf);
  const normal = (name: unknown): string => normalPackageName('PyPI', textIn(name));
  const versions = new Map(entries.map(({ name, version }) => [normal(name), textIn(version)]));
  for (const { name, version, source, dependencies, sdist, wheels, files, ...rest } of entries) {
    const { registry, url, type, editable, virtual, directory, git, path } = { ...rest, ...membersOf(source) };
    if ((editable ?? virtual ?? directory ?? git ?? path) !== undefined || /^(?:git|dir|file)/.test(textIn(type)))
      continue;
    const needed = Array.isArray(dependencies)
      ? dependencies.map((each) => membersOf(each).name ?? pythonSpec(textIn(each))?.name)
      : Object.keys(membersOf(dependencies));
    const facts = {
      mayBeNamesake: isOtherRegistry(registry ?? url),
      hashes: [sdist, ...listOf(wheels), ...listOf(files)].map((file) => textIn(membersOf(file).hash)),
      dependsOn: needed
        .map(normal)
        .flatMap((each) => (versions.has(each) ? `${each}@${versions.get(each) ?? ''}` : [])),
    };
    yield [withFacts(pythonSpec(`${textIn(name)}@${textIn(version)}`), facts), `\nname = "${textIn(name)}"`];
  }
}

function* pipfileLock(text: string): Entries {
  const lock = jsonIn(text);
  for (const group of ['default', 'develop'])
    for (const [name, entry] of Object.entries(membersOf(lock[group]))) {
      const { version, hashes, index } = membersOf(entry);
      const mayBeNamesake = isOtherSource(membersOf(lock._meta).sources, index);
      const facts = { isDevelopment: group === 'develop', hashes: listOf(hashes).map(textIn), mayBeNamesake };
      if (version !== undefined) yield [withFacts(pythonSpec(name + textIn(version)), facts), `"${name}"`];
    }
}

function* cargoLock(text: string): Entries {
  for (const { name, version, source, checksum } of listOf(tomlIn(text).package).map(membersOf)) {
    if (!/^(?:registry|sparse)\+/.test(textIn(source))) continue;
    const named = plainSpec('crates.io', textIn(name), textIn(version));
    yield [
      withFacts(named, {
        hashes: [`sha256:${textIn(checksum)}`],
        mayBeNamesake: !/rust-lang\/crates\.io-index|\/index\.crates\.io/.test(textIn(source)),
      }),
      `name = "${textIn(name)}"`,
    ];
  }
}

function* goModule(text: string): Entries {
  const required = text.replace(/^(?:exclude|replace) \([^)]*\)/gm, '');
  for (const [line, name = '', version, note] of required.matchAll(/^(?:require |[\t ]+)(\S+) (v\S+)(.*)$/gm))
    yield [withFacts(plainSpec('Go', name, version), { isIndirect: note?.includes('// indirect') }), line];
}

export const LOCKS: [path: RegExp, FileReader][] = [
  [/(?:^|\/)(?:package-lock|npm-shrinkwrap)\.json$/, npmLock],
  [/(?:^|\/)yarn\.lock$/, yarnLock],
  [/(?:^|\/)pnpm-lock\.yaml$/, pnpmLock],
  [/(?:^|\/)bun\.lock$/, bunLock],
  [/(?:^|\/)(?:(?:uv|poetry|pdm|[^/]+\.py)\.lock|pylock(?:\.[\w-]+)?\.toml)$/, pythonLock],
  [/(?:^|\/)Pipfile\.lock$/, pipfileLock],
  [/(?:^|\/)Cargo\.lock$/, cargoLock],
  [/(?:^|\/)go\.mod$/, goModule],
];
