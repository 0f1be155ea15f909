// What a capability's other files say of where a name comes from: a workspace, another registry, or the project itself.
import { posix } from 'node:path';
import { listOf, membersOf } from '@capstan/server-json';
import semver from 'semver';
import type { Declaration, Subject } from '../subject/regions.js';
import { textIn } from './manifests.js';
import { isRegistryVariable, mayBeOtherRegistry, type Placed } from './specs.js';

const MAX_DEPTH = 6;
const REGISTRY_SETTING = /^(?:(@[\w.-]+):)?(?:registry *=|npmRegistryServer:) *["']?([^\s"']+)/gm;

/** The file's own folder and those above it, nearest first. */
function foldersOf(file: string): string[] {
  const parts = file.split('/');
  return parts.map((_, at) => parts.slice(0, -1 - at).join('/') || '.');
}

/** Leaves out the dependencies that npm links to a member of the same workspace. */
export function withoutMembers(wanted: Placed[], { declarations }: Subject): Placed[] {
  const manifests = declarations
    .filter(({ region }) => posix.basename(region.file) === 'package.json')
    .map(({ region, value }) => ({ file: region.file, manifest: membersOf(value) }));
  const roots = new Map<string, string>();
  for (const { file, manifest } of manifests)
    for (const pattern of listOf(membersOf(manifest.workspaces).packages ?? manifest.workspaces))
      roots.set(posix.join(posix.dirname(file), textIn(pattern), '.').replace(/\*\*$/, '*'), posix.dirname(file));
  const members = new Map<string, string>();
  for (const { file, manifest } of manifests) {
    const root = roots.get(posix.dirname(file)) ?? roots.get(posix.join(file, '../../*'));
    if (root !== undefined) members.set(`${root} ${textIn(manifest.name)}`, textIn(manifest.version));
  }
  return wanted.filter(({ ecosystem, name, file, version, range = version ?? '*' }) => {
    if (ecosystem !== 'npm' || posix.basename(file) !== 'package.json') return true;
    return !foldersOf(file).some((folder) => {
      const own = members.get(`${folder} ${name}`);
      return own !== undefined && (range === '*' || semver.satisfies(own, range));
    });
  });
}

/** Settles `npx name` against the project's packages. Any of them may have a program of another name. */
export function withLocalPrograms(uses: Placed[]): Placed[] {
  const listed = uses.filter(
    ({ ecosystem, file }) =>
      ecosystem === 'npm' && /(?:^|\/)(?:package(?:-lock)?\.json|(?:yarn|bun)\.lock|pnpm-lock\.yaml)$/.test(file),
  );
  const installed = listed.filter(({ ifMissing }) => ifMissing === undefined);
  const names = new Set(installed.map(({ file, name }) => `${posix.dirname(file)} ${name}`));
  return uses.flatMap((use) => {
    if (use.ifMissing === undefined) return use;
    if (foldersOf(use.file).some((folder) => names.has(`${folder} ${use.name}`))) return [];
    return use.ifMissing === 'ask' && installed.length > 0 ? { ...use, mayBeNamesake: true } : use;
  });
}

/** The lines of the commands whose `env` names another registry. */
function* redirectedIn(declaration: Declaration, value: unknown, location: (string | number)[]): Generator<string> {
  if (typeof value !== 'object' || value === null || location.length > MAX_DEPTH) return;
  const { command, env, environment } = membersOf(value);
  if (command !== undefined)
    for (const [name, setting] of Object.entries(membersOf(env ?? environment)))
      if (isRegistryVariable(name, setting))
        yield `${/^(?:pip|uv)_/i.test(name) ? 'PyPI' : 'npm'} ${declaration.region.file} ${declaration.lineOf([...location, 'command'])}`;
  for (const [key, member] of Object.entries(value))
    yield* redirectedIn(declaration, member, [...location, Array.isArray(value) ? Number(key) : key]);
}

/** Doubts the names that a settings file, or an MCP server's `env`, sends to another registry. */
export function withRegistries(uses: Placed[], { texts, declarations }: Subject): Placed[] {
  const isOtherAt = new Map<string, boolean>();
  for (const { file, text } of texts)
    if (/(?:^|\/)\.(?:npmrc|yarnrc\.yml)$/.test(file))
      for (const [, scope = '', url] of text.matchAll(REGISTRY_SETTING))
        isOtherAt.set(`${posix.dirname(file)} ${scope}`, mayBeOtherRegistry(url));
  const redirected = new Set(
    declarations
      .filter(({ region }) => /registry|index/i.test(region.text) && /\benv/.test(region.text))
      .flatMap((each) => [...redirectedIn(each, each.value, [])]),
  );
  if (isOtherAt.size + redirected.size === 0) return uses;

  function isConfigured({ ecosystem, name, file, mayBeNamesake }: Placed): boolean {
    // A lock file that gives the package's URL has already said where it is from.
    if (ecosystem !== 'npm' || mayBeNamesake !== undefined) return false;
    const scopes = [/^@[^/]+/.exec(name)?.[0] ?? '', ''];
    const settings = scopes.flatMap((scope) => foldersOf(file).map((folder) => isOtherAt.get(`${folder} ${scope}`)));
    return settings.find((isOther) => isOther !== undefined) ?? false;
  }
  return uses.map((use) =>
    isConfigured(use) || redirected.has(`${use.ecosystem} ${use.file} ${use.line}`)
      ? { ...use, mayBeNamesake: true }
      : use,
  );
}
