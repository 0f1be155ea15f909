import type { PackageUse } from '@capstan/api';

export type { PackageUse };

/** An image's name in full and without its tag, as Docker reads it. */
function fullImageName(name: string): string {
  const path = name.replace(/^(?:(?:index|registry-1)\.)?docker\.io\//, '');
  if (/^(?:localhost|[^/]*[.:][^/]*)\//.test(path)) return path;
  return `docker.io/${path.includes('/') ? '' : 'library/'}${path}`;
}

/** The one spelling of a name that its registry takes in several. In npm and Go, case tells packages apart. */
export function normalPackageName(ecosystem: string, name: string): string {
  const kind = ecosystem.toLowerCase();
  if (kind === 'pypi') return name.toLowerCase().replace(/[-_.]+/g, '-');
  if (kind === 'oci') return fullImageName(name.toLowerCase());
  return kind === 'nuget' ? name.toLowerCase() : name;
}

/** What packages and advisories are joined by. */
export function packageKeyOf({ ecosystem, name }: Pick<PackageUse, 'ecosystem' | 'name'>): string {
  const normal = normalPackageName(ecosystem, name);
  const kind = ecosystem.toLowerCase();
  return `${kind}:${kind === 'crates.io' ? normal.toLowerCase().replaceAll('_', '-') : normal}`;
}

export function describePackage({ name, version, range }: PackageUse): string {
  return version === undefined ? `${name} (${range ?? 'any version'})` : `${name}@${version}`;
}
