import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import type { Pinned } from '@capstan/api';
import { parseReference } from '@capstan/capability';
import { HARNESSES } from '@capstan/harnesses';
import { pinnedRef, signsOf, type Copy, type Site, type Written } from '@capstan/install-state';
import { realPathOf } from './reconcile.js';
import { digestAt } from './units.js';

/**
 * Finds copies of a skill that came with a clone or a pull. They are matched by digest, so that the user's own folders
 * are not.
 */
export function committedCopiesOf(site: Site, { ref, version, digest }: Pinned): { copy: Copy; written: Written[] } {
  const { kind, name } = parseReference(ref);
  const folders =
    kind === 'skill' ? HARNESSES.flatMap(({ layout }) => layout.skill.flatMap((paths) => paths[site.scope] ?? [])) : [];
  const paths = folders
    .map((folder) => `${folder}/${name}`)
    .filter((path) => existsSync(join(site.root, path)) && digestAt(realpathSync(join(site.root, path))) === digest);
  const written = [...new Set(paths.map((path) => realPathOf(site, path, false)))].map((path) => ({
    path,
    digest: digestAt(join(site.root, path)) ?? '',
    owners: [pinnedRef({ ref, version })],
  }));
  return { written, copy: { ref, version, digest, harnesses: [], ...signsOf(ref) } };
}
