import type { SourceType } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { checkRef, checkSubpath } from '@capstan/git-url';
import type { Described, FetchContext, SourceAdapter } from './adapter.js';
import { archive } from './archive/index.js';
import { catalog } from './catalog/index.js';
import { folder } from './folder/index.js';
import { git } from './git/index.js';
import { mcpRegistry } from './mcp-registry/index.js';
import { oci } from './oci/index.js';
import { skillsIndex } from './skills-index/index.js';
import { describeUrl, get, isWebUrl } from './web.js';

/** In the order in which they are asked whether a location is theirs. */
export const SOURCE_ADAPTERS: readonly SourceAdapter[] = [oci, git, mcpRegistry, skillsIndex, archive, catalog, folder];

export function adapterOf(type: string): SourceAdapter {
  const adapter = SOURCE_ADAPTERS.find((candidate) => candidate.type === type);
  if (!adapter) throw new CapstanError('source_failed', `This worker does not know the source type ${type}.`);
  return adapter;
}

interface Given {
  location: string;
  type?: SourceType | undefined;
  ref?: string | undefined;
  path?: string | undefined;
}

export function describeSource({
  location: given,
  type: wanted = 'auto',
  ref,
  path,
}: Given): Described & { type: SourceType } {
  const location = given.trim();
  const isGit = wanted === 'git' || (wanted === 'auto' && ref !== undefined);
  const adapter = isGit
    ? git
    : wanted === 'auto'
      ? SOURCE_ADAPTERS.find((candidate) => candidate.recognises(location))
      : adapterOf(wanted);
  if (!adapter && !isWebUrl(location))
    throw new CapstanError(
      'invalid_request',
      'The location is not a URL, owner/repo, an OCI reference or an absolute path.',
    );
  if (ref !== undefined && adapter !== git) throw new CapstanError('invalid_request', 'Only a git source has refs.');

  const described = adapter ? adapter.describe(location) : describeUrl(location);
  const subpath = path === undefined ? described.path : checkSubpath(path);
  return {
    ...described,
    type: adapter?.type ?? 'auto',
    ref: ref === undefined ? described.ref : checkRef(ref),
    path: subpath === '' ? undefined : subpath,
  };
}

/** Detects the source type of a URL that no adapter recognises, by asking the server. */
export async function detectType(location: string, context: FetchContext): Promise<SourceType> {
  for (const adapter of SOURCE_ADAPTERS) if (await adapter.isServedAt?.(location, context)) return adapter.type;
  // Fetch the URL itself for a more specific error, such as a status or a login page.
  await context.http.check(await get(location, context));
  throw new CapstanError(
    'source_failed',
    'The URL serves no git repository, MCP registry, skills index, archive or catalog.',
  );
}
