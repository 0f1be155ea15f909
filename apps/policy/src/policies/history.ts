import type { Page, PageQuery, PolicyDiff, PolicySetSummary } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { contentsOf } from '@capstan/policy-evaluator';
import { cutPage, decodeCursor } from '@capstan/runtime';
import { createTwoFilesPatch } from 'diff';
import { z } from 'zod';
import type { PolicyDatabase } from '../database.js';
import { BUILT_IN_SETS } from './built-in.js';
import type { PolicyStore } from './policy-store.js';
import { toStoredSet, type StoredSet } from './stored-set.js';

const DIFF_TIMEOUT_MS = 500;

/**
 * Finds a version of a set, by default the one in force. Version 0 is the built-in or empty set before the first push.
 */
export async function findSet(
  { prisma }: PolicyDatabase,
  store: PolicyStore,
  workspace: string,
  name: string,
  version?: number,
): Promise<StoredSet> {
  const { sets, ownSets } = store.inForce(workspace);
  const current = [...ownSets, ...sets].find((set) => set.name === name);
  if (!current) throw new CapstanError('not_found', `There is no policy set "${name}".`);
  if (version === undefined || version === current.version) return current;
  if (version === 0)
    return BUILT_IN_SETS.find((set) => set.name === name) ?? { name, version, scope: 'workspace', text: '' };
  const row = await prisma.policySetVersion.findFirst({ where: { workspace, name, version } });
  if (!row) throw new CapstanError('not_found', `The policy set "${name}" has no version ${version}.`);
  return toStoredSet(row);
}

export async function listVersions(
  { prisma }: PolicyDatabase,
  workspace: string,
  name: string,
  { limit, cursor }: PageQuery,
): Promise<Page<PolicySetSummary>> {
  const page = Math.min(limit, 50);
  const rows = await prisma.policySetVersion.findMany({
    where: { workspace, name, version: { lt: decodeCursor(cursor, z.int32()) } },
    orderBy: { version: 'desc' },
    take: page + 1,
  });
  return cutPage(rows, page, ({ version }) => version, toStoredSet);
}

export function diffSets(from: StoredSet, to: StoredSet): PolicyDiff {
  const [before, after] = [from, to].map(
    (set) => new Map(contentsOf(set).policies.map(({ id, json }) => [id, JSON.stringify(json)])),
  ) as [Map<string, string>, Map<string, string>];
  const parts: Record<string, (set: StoredSet) => string> = {
    policies: ({ text }) => text,
    entities: ({ entities = [] }) => JSON.stringify(entities, null, 2),
    schema: ({ schema = '' }) => schema,
    settings: ({ scope, agent, identity }) => JSON.stringify({ scope, agent, identity }, null, 2),
  };
  const patches = Object.entries(parts).flatMap(([part, read]) => {
    const [old, now] = [from, to].map((set) => `${read(set).trimEnd()}\n`) as [string, string];
    if (old === now) return [];
    const patch = createTwoFilesPatch(
      `${part}@${from.version}`,
      `${part}@${to.version}`,
      old,
      now,
      undefined,
      undefined,
      { timeout: DIFF_TIMEOUT_MS },
    );
    return patch?.replace(/^=+\n/, '') ?? `The ${part} differ too much to show.\n`;
  });
  return {
    name: to.name,
    from: from.version,
    to: to.version,
    added: [...after.keys()].filter((id) => !before.has(id)),
    removed: [...before.keys()].filter((id) => !after.has(id)),
    changed: [...after.keys()].filter((id) => before.has(id) && before.get(id) !== after.get(id)),
    patch: patches.join(''),
  };
}
