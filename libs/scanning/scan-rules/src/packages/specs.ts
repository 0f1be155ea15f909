// How each package manager spells a package with its version.
import type { PackageUse } from '@capstan/scan-report';
import { isInPublicRegistry } from '@capstan/server-json';
import semver from 'semver';

export type Named = Omit<PackageUse, 'file' | 'line'> & {
  /** Set for a bare name, which npx first looks for among the project's programs. It says how a missing one is fetched. */
  ifMissing?: 'ask' | 'install';
};
export type Placed = Named & Pick<PackageUse, 'file' | 'line'>;

const NPM_NAME = /^(?:@[\w~][\w.~-]*\/)?[A-Za-z\d~][\w.~-]*$/;
const ARCHIVE = /\.(?:tgz|tar|tar\.gz|whl|zip|gem)$/i;
const REQUIREMENT =
  /^([A-Za-z\d](?:[\w.-]*[A-Za-z\d])?)\s*(?:\[[^\]]*\])?\s*\(?\s*((?:[<>=!~^@][^;)]*)?)\)?\s*(?:;.*)?$/s;
const IMAGE = /^([a-z\d][\w.-]*(?::\d+(?=\/))?(?:\/[\w.-]+)*)(?::([^@/]+))?(?:@(sha256:[\da-f]{64}))?$/;

export const isOtherRegistry = (url: unknown): boolean =>
  typeof url === 'string' &&
  /^https?:/.test(url) &&
  URL.canParse(url) &&
  !isInPublicRegistry({ registryBaseUrl: url }) &&
  !new URL(url).hostname.endsWith('.yarnpkg.com');

/** Whether a setting names a registry that is not the public one. One that comes from a variable may be any. */
export const mayBeOtherRegistry = (setting: unknown): boolean =>
  isOtherRegistry(setting) || (typeof setting === 'string' && /^(?:[$./]|file:)|^https?:.*\$\{/.test(setting));

export const isRegistryVariable = (name: string, value: unknown): boolean =>
  /^(?:npm_config_(?:@[\w.-]+:)?registry|(?:bun_config|yarn)_registry|yarn_npm_registry_server|(?:pip|uv)_index_url|uv_(?:default_)?index)$/i.test(
    name,
  ) && mayBeOtherRegistry(value);

/** A dependency as package.json has it. One on a folder, a URL or a repository is no package of the registry. */
export function npmDependency(name: string, wanted: string): Named | undefined {
  if (wanted.startsWith('npm:')) return npmSpec(wanted.slice(4).replace(/@npm:.*/s, ''));
  if (!NPM_NAME.test(name) || ARCHIVE.test(name) || /[:/]|^\./.test(wanted)) return undefined;
  const version = semver.clean(wanted, { loose: true });
  return { ecosystem: 'npm', name, ...(version ? { version } : wanted && wanted !== 'latest' && { range: wanted }) };
}

/** `name`, `name@1.2.3`, `@scope/name@^1` or `alias@npm:name@1`. */
export function npmSpec(spec: string): Named | undefined {
  const at = spec.indexOf('@', 1);
  return at === -1 ? npmDependency(spec, '') : npmDependency(spec.slice(0, at), spec.slice(at + 1));
}

/** A requirement of PEP 508, or `name@1.2.3` as uv and Poetry take it. */
export function pythonSpec(spec: string): Named | undefined {
  const [, name, given = ''] = (spec.length <= 1000 && REQUIREMENT.exec(spec.trim())) || [];
  if (name === undefined || ARCHIVE.test(name) || /[:/]/.test(given)) return undefined;
  const wanted = given.replace(/\s/g, '').replace(/^@(?:latest$)?/, '');
  const version = /^(?:={2,3})?v?(\d[\w.+!-]*)$/.exec(wanted)?.[1];
  return { ecosystem: 'PyPI', name, ...(version ? { version } : wanted && { range: wanted }) };
}

export function imageSpec(spec: string): Named | undefined {
  const [, name, tag, digest] = IMAGE.exec(spec) ?? [];
  if (name === undefined) return undefined;
  const version = tag !== 'latest' && /^[\w.-]+$/.test(tag ?? '') ? tag : digest;
  return { ecosystem: 'OCI', name, ...(version && { version }), ...(digest && { hashes: [digest] }) };
}

/** For the other ecosystems, where anything but one version is taken to allow any. */
export function plainSpec(ecosystem: string, spec: string, given?: string): Named | undefined {
  const [name = '', wanted = given ?? ''] = spec.split(/[@:]/);
  if (!/^\w[\w./~-]*$/.test(name) || ARCHIVE.test(name)) return undefined;
  const version = /^[=v]?(\d+\.\d+\.\d[\w.+-]*)$/.exec(wanted)?.[1];
  return { ecosystem, name, ...(version && { version }) };
}

/** Turns `sha512-<base64>`, as JavaScript's lock files have it, into `sha512:<hex>`. */
export function hashesIn(integrity: unknown): string[] {
  return Array.from(
    (typeof integrity === 'string' ? integrity : '').matchAll(/\b(sha\d{1,3})-([\w+/]{20,90}=*)/g),
    ([, algorithm = '', digest = '']) => `${algorithm}:${Buffer.from(digest, 'base64').toString('hex')}`,
  );
}
