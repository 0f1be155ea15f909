import { SourceFilter, type SourceProblem } from '@capstan/api';
import { checkCount, describedFolder, discover, isUsableVersion, toName, type Discovery } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { plural, storable, truncate } from '@capstan/text';
import type { Source } from '../generated/client.js';
import { applyFilter, isNameExcluded, selectByName } from '../selection.js';
import type { Fetched, FetchContext, SourceSpec } from '../sources/adapter.js';
import { followPlugins, type FollowedPlugins } from './plugins/follow.js';

const MAX_PROBLEMS = 5000;

/** Limits the number and length of problems for storage, errors first. */
export function limitProblems(problems: SourceProblem[]): SourceProblem[] {
  const sorted = problems.toSorted((a, b) => a.severity.localeCompare(b.severity));
  const shown = sorted.slice(0, MAX_PROBLEMS).map((problem) => ({
    ...problem,
    file: storable(truncate(problem.file, 1000)),
    message: storable(truncate(problem.message, 1000)),
  }));
  const message = `${plural(sorted.length - MAX_PROBLEMS, 'more problem')} are not listed.`;
  return sorted.length > MAX_PROBLEMS ? [...shown, { severity: 'warning', file: '', message }] : shown;
}

/** Turns what was fetched into the entries that the source's path, name and filter ask for. */
export async function readFetched(
  source: Source,
  { path, select }: SourceSpec,
  fetched: Fetched,
  context: FetchContext,
): Promise<Omit<Discovery, 'externalPlugins' | 'looseFiles'> & { filtered: number; plugins: FollowedPlugins }> {
  const { settings, signal } = context;
  const { tree, rootName = source.name, rootVersion, failures = [], isPartial } = fetched;
  if (path !== undefined && !tree.entries.some((entry) => entry.path === path || entry.path.startsWith(`${path}/`))) {
    throw new CapstanError('invalid_content', `The source has nothing at ${path}.`);
  }
  // A path to a plugin or marketplace manifest means its whole folder.
  const isManifest = path !== undefined && /(^|\/)(marketplace|plugin)\.json$/.test(path);
  const isCatalog =
    path !== undefined && !isManifest && /\.jsonc?$/.test(path) && !/(^|\/)hooks(\.json$|\/)/.test(path);
  const found = await discover(tree, {
    limits: settings.limits,
    rootName,
    signal,
    followsPlugins: true,
    scope: isManifest ? describedFolder(path) || undefined : path,
    catalogFiles: isCatalog ? [path] : fetched.catalogFiles,
  });
  for (const entry of found.entries)
    if (entry.path === '' && rootVersion !== undefined && isUsableVersion(rootVersion)) entry.version ??= rootVersion;

  const filter = SourceFilter.parse(source.filter);
  const named = found.externalPlugins.filter(
    ({ name }) => select === undefined || name.toLowerCase() === select.toLowerCase(),
  );
  const wanted = named.filter(({ name }) => !isNameExcluded(filter, toName(name), source.namespace));
  const plugins = await followPlugins(wanted, source.location, context);
  const all = [...found.entries, ...plugins.entries];
  checkCount(all.length, settings.limits);

  const selected =
    select === undefined ? all : selectByName({ entries: all, problems: found.problems }, select, plugins.problems[0]);
  const { entries, problems } = applyFilter(selected, filter, source.namespace);
  const ownProblems =
    select === undefined
      ? found.problems
      : found.problems.filter(({ file }) => selected.some((entry) => file.startsWith(entry.path)));
  const unreadPaths = [...found.unreadPaths, ...plugins.unreadPaths, ...failures.map(({ file }) => file)];

  for (const file of select === undefined ? found.looseFiles : [])
    problems.push({
      severity: 'warning',
      file,
      message: 'An agent would load this file, but it belongs to no capability, so it was neither synced nor scanned.',
    });

  // An empty source is more often an accident than a wish to delete everything.
  if (isPartial || all.length === 0) unreadPaths.push('');
  if (!isPartial && all.length === 0)
    problems.push({
      severity: 'warning',
      file: '',
      message: 'No capability could be read from the source, so nothing was removed.',
    });
  return {
    entries,
    plugins,
    content: (digest) => plugins.content(digest) ?? found.content(digest),
    unreadPaths,
    problems: [...failures, ...ownProblems, ...plugins.problems, ...problems],
    filtered: selected.length - entries.length + named.length - wanted.length,
  };
}
