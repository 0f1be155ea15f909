import type { SourceProblem } from '@capstan/api';
import type { Stored } from '@capstan/archive';
import { discoverPlugin, locationOfPlugin, toName, type Entry, type ExternalPlugin } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { joinPath } from '@capstan/file-tree';
import type { registryProto } from '@capstan/grpc';
import pLimit from 'p-limit';
import type { Fetched, FetchContext } from '../../sources/adapter.js';
import { isHostAllowed } from '../../sources/allowed-hosts.js';
import { git, probe } from '../../sources/git/index.js';
import {
  REPOSITORIES_AT_ONCE,
  targetOf,
  withinPluginTime,
  withRepositoryContext,
  type PluginTarget,
} from './access.js';
import type { WatchedRef } from './revision.js';

export interface FollowedPlugins {
  /** Members come before their bundles. */
  entries: Entry[];
  unreadPaths: string[];
  problems: SourceProblem[];
  gitSignatures: registryProto.GitSignature[];
  /** The refs whose change calls for another read. */
  watched: WatchedRef[];
  /** Something failed that a later run may get, although no ref has moved. */
  isWorthRetrying: boolean;
  content(digest: string): Promise<Buffer> | undefined;
}

type Wanted = ExternalPlugin & PluginTarget;

/**
 * The folder under which the registry knows a plugin's entries, wherever they are fetched from. It is below the
 * marketplace's folder, and no real path has two slashes in a row.
 */
const mountOf = ({ base, name }: ExternalPlugin): string => `${base}//${toName(name)}`;

function mountedPath(plugin: ExternalPlugin, root: string, path: string): string {
  if (path === root || path === `${root}#${toName(plugin.name)}`) return mountOf(plugin);
  return joinPath(mountOf(plugin), path.startsWith(`${root}/`) ? path.slice(root.length + 1) : path);
}

class Follower {
  readonly entries = new Map<ExternalPlugin, Entry[]>();
  readonly unreadPaths: string[] = [];
  readonly problems: SourceProblem[] = [];
  readonly gitSignatures: registryProto.GitSignature[] = [];
  readonly watched: WatchedRef[] = [];
  /** Contents by digest. They are copied to the spool, so that each repository can be removed once it is read. */
  readonly stored = new Map<string, Stored>();
  isWorthRetrying = false;

  constructor(private readonly sourceLocation: string) {}

  /** The plugin with its repository, or nothing if it is not to be followed. */
  choose(plugin: ExternalPlugin, hosts: readonly string[]): Wanted[] {
    const { source } = plugin;
    if (source.type === 'unsupported') return this.leaveOut(plugin, 'warning', source.cause);
    let target: PluginTarget;
    try {
      target = targetOf(source.repository);
    } catch (error) {
      if (!(error instanceof CapstanError)) throw error;
      return this.leaveOut(plugin, 'warning', error.message);
    }
    if (isHostAllowed(target.remote, hosts)) return [{ ...plugin, ...target }];

    const { host } = target.remote;
    const cause = host
      ? `Its host, ${host}, is not in sync.pluginHosts. Allow it there, or add`
      : "It is on the worker's disk. To sync it, add";
    this.report(plugin, 'warning', `was not fetched. ${cause} ${locationOfPlugin(source.repository)} as a source.`);
    return [];
  }

  /** Fetches one commit of one repository, and reads all the plugins that are in it. */
  async follow(plugins: [Wanted, ...Wanted[]], context: FetchContext): Promise<void> {
    const [{ remote, ref }] = plugins;
    const spec = { location: remote.url, ref };
    let revision: string | undefined;
    try {
      await withRepositoryContext(remote.url, this.sourceLocation, context, async (own) => {
        const probed = await probe(spec, own);
        ({ revision } = probed);
        const fetched = await git.fetch(probed.spec, own);
        this.gitSignatures.push(...(fetched.gitSignatures ?? []));
        try {
          for (const plugin of plugins)
            await this.read(plugin, fetched, own).catch((error: unknown) => this.fail([plugin], error, true));
          if (fetched.isWorthRetrying?.()) this.isWorthRetrying = true;
        } finally {
          fetched.close?.();
        }
      });
    } catch (error) {
      // A repository that could not even be asked is watched instead, which is cheaper than reading everything again.
      this.fail(plugins, error, revision !== undefined || context.signal.aborted);
    }
    if (revision === undefined || !plugins.every(({ isPinned }) => isPinned)) this.watched.push({ ...spec, revision });
  }

  private async read(plugin: Wanted, { tree, commit = '' }: Fetched, context: FetchContext): Promise<void> {
    const { settings, signal, spool } = context;
    // A branch can be named like a short id.
    if (plugin.isPinned && !commit.startsWith(plugin.ref ?? ''))
      throw new CapstanError('invalid_content', `The repository gave ${commit}, which is not the pinned commit.`);
    const found = await discoverPlugin(tree, plugin.path, plugin, { limits: settings.limits, signal });
    for (const { digest } of found.entries.flatMap(({ files }) => files))
      if (!this.stored.has(digest)) this.stored.set(digest, spool.add(digest, await found.content(digest)));

    for (const { severity, file, line, message } of found.problems) {
      // A problem at the plugin's folder is one of the marketplace's entry, whose line is given already.
      const place = file === found.root ? '' : ` in ${file}${line === undefined ? '' : `:${line}`}`;
      this.report(plugin, severity, `has a problem${place}: ${message}`);
    }
    this.unreadPaths.push(...found.unreadPaths.map((path) => mountedPath(plugin, found.root, path)));
    const amended = new Set(
      found.entries.flatMap((entry) => (entry.listedMembers ? [entry, ...entry.listedMembers] : [])),
    );
    for (const entry of found.entries) {
      entry.origin = { location: plugin.remote.url, commit, path: entry.path, listedIn: plugin.file };
      if (entry.kind === 'bundle' || amended.has(entry)) entry.origin.isAmended = amended.has(entry);
      entry.path = mountedPath(plugin, found.root, entry.path);
    }
    this.entries.set(plugin, found.entries);
  }

  private fail(plugins: readonly Wanted[], error: unknown, mayPass: boolean): void {
    if (!(error instanceof CapstanError)) throw error;
    if (mayPass && error.code === 'source_failed') this.isWorthRetrying = true;
    for (const plugin of plugins) this.leaveOut(plugin, 'error', `${plugin.remote.url}: ${error.message}`);
  }

  /** The registry keeps what it has of the plugin. */
  private leaveOut(plugin: ExternalPlugin, severity: SourceProblem['severity'], cause: string): [] {
    this.unreadPaths.push(mountOf(plugin));
    this.report(plugin, severity, `was not fetched. ${cause}`);
    return [];
  }

  private report({ file, line, name }: ExternalPlugin, severity: SourceProblem['severity'], text: string): void {
    this.problems.push({ severity, file, line, message: `The plugin "${name}" ${text}` });
  }
}

/** Fetches a marketplace's plugins from the hosts that the admin allows. Each of the others becomes a problem. */
export async function followPlugins(
  plugins: readonly ExternalPlugin[],
  sourceLocation: string,
  context: FetchContext,
): Promise<FollowedPlugins> {
  const follower = new Follower(sourceLocation);
  const wanted = plugins.flatMap((plugin) => follower.choose(plugin, context.settings.sync.pluginHosts));
  const groups = new Map<string, [Wanted, ...Wanted[]]>();
  for (const plugin of wanted) {
    const key = `${plugin.remote.url} ${plugin.ref ?? ''}`;
    groups.set(key, [plugin, ...(groups.get(key) ?? [])]);
  }
  await withinPluginTime(context, (timed) =>
    pLimit(REPOSITORIES_AT_ONCE).map(groups.values(), (group) => follower.follow(group, timed)),
  );
  context.signal.throwIfAborted();

  const { entries, unreadPaths, problems, gitSignatures, watched, isWorthRetrying, stored } = follower;
  const contents = context.spool.treeOf([...stored.values()]);
  return {
    // In the marketplace's order, whichever repository answered first.
    entries: wanted.flatMap((plugin) => entries.get(plugin) ?? []),
    problems: problems.toSorted((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0)),
    unreadPaths,
    gitSignatures,
    watched,
    isWorthRetrying,
    content: (digest) => (stored.has(digest) ? contents.read(digest) : undefined),
  };
}
