// Turns the paths in a command or a search into the files on this machine that policy may object to.
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import type { Access, FileLookup, Lookups } from '@capstan/api';
import { isCredentialStore, isDotenv, isSecretName, normalPath, persistentPlaceOf } from '@capstan/code-flow';
import { holdsHookFile, isHookFile, pathsInPatch, UNLISTED_FILES, withoutHoles, type Action } from '@capstan/harnesses';
import { conditionMatcher, outcomeOnParts, type TextCondition } from '@capstan/text';
import { folderLister, statsOf, textOf, TooManyFiles } from './folders.js';
import { spellingsOf } from './links.js';
import { filesIn } from './walk.js';
import { expand, hasWildcard } from './wildcards.js';

export interface LookedUp {
  requests: Action[];
  /** Globs that would keep a recursive search away from the files that it was found to reach. */
  toLeaveOut: string[];
}

type Use = Exclude<FileLookup['use'], 'patch'>;
type Watched = Record<'read' | 'write', TextCondition>;

const MAX_FOUND = 500;
const hasHole = (path: string): boolean => path.includes('${');

function repositoryOf(folder: string): string | undefined {
  return statsOf(join(folder, '.git'))
    ? folder
    : folder === dirname(folder)
      ? undefined
      : repositoryOf(dirname(folder));
}

/** Fills in the home folder and variables. The agent's shell starts with the environment that the hook has. */
function filled(text: string, cwd: string): string {
  const valueOf = (name: string): string | undefined =>
    name === 'PWD'
      ? '.'
      : name === 'PROJECT_ROOT'
        ? repositoryOf(cwd)
        : isSecretName(name)
          ? undefined
          : process.env[name];
  return text
    .replace(/^~([\w.-]*)(?=\/|$)/, (_, user: string) =>
      user === '' ? homedir() : user === 'root' ? '/root' : `/home/${user}`,
    )
    .replace(/\$\{([A-Za-z]\w*)\}/g, (hole, name: string) => valueOf(name) ?? hole);
}

/** False only if no line of a file can hold any of the words. */
function mayHold(path: string, words: string[] | undefined): boolean {
  // Without its NULs, UTF-16 reads as ASCII.
  const text = words && textOf(path)?.replaceAll('\0', '').toLowerCase();
  return text === undefined || words?.some((word) => text.includes(word.toLowerCase())) === true;
}

class Finder {
  readonly found = new Map<string, Access>();

  constructor(
    private readonly cwd: string,
    private readonly watched: Watched,
    private readonly list: ReturnType<typeof folderLister>,
    private readonly toLeaveOut: Set<string>,
    /** A search that can match no line of a watched file does not count as reading it. */
    private readonly heedsWords = false,
  ) {}

  find(lookup: FileLookup): void {
    const { use, folders, onlyIf, tree } = lookup;
    const given = filled(lookup.path, this.cwd);
    const path = onlyIf && use !== 'show' && use !== 'patch' && !tree ? withoutHoles(given) : given;
    const bases = path.startsWith('/') ? [this.cwd] : folders.map((folder) => filled(folder, this.cwd));
    // After a `cd` that failed, or that a condition skipped, the command runs in the folder before.
    let isLikely = true;
    for (const base of bases) {
      const folder = resolve(this.cwd, base);
      const full = path.startsWith('/') ? path : `${folder}/${path}`;
      if (hasHole(full)) {
        if (isLikely && (!onlyIf || hasHole(path) || tree))
          this.add(use === 'patch' ? 'write' : use, use === 'patch' ? '${_0}' : full);
      } else if (isLikely) this.findAt(lookup, full, folder);
      else if (!tree && (use === 'read' || use === 'show')) this.findAt({ ...lookup, onlyIf: 'exists' }, full, folder);
      isLikely &&= !hasWildcard(folder) && !hasHole(folder) && !statsOf(folder);
    }
  }

  private findAt({ use, onlyIf, tree }: FileLookup, path: string, folder: string): void {
    const isThere = (each: string): boolean =>
      onlyIf === undefined ||
      (onlyIf === 'exists' ? statsOf(each) !== undefined : statsOf(dirname(each))?.isDirectory() === true);
    try {
      const matches = hasWildcard(path) ? expand(path, this.list) : [];
      for (const each of [path, ...matches].filter(isThere)) {
        if (use === 'patch') this.addPatched(each, folder);
        else {
          for (const spelling of spellingsOf(each, this.cwd))
            if (each === path || this.isWatched(use, spelling) || isSensitive(use, spelling)) this.add(use, spelling);
          if (tree && statsOf(each)?.isDirectory()) this.findInside(use, tree, resolve(each), folder);
        }
      }
    } catch (error) {
      if (!(error instanceof TooManyFiles)) throw error;
      const target = resolve(path).replace(/\/[^/]*[*?[{].*|\/$/s, '') + UNLISTED_FILES;
      this.found.set(`${use} ${target}`, { use: use === 'patch' ? 'write' : use, target });
    }
  }

  private addPatched(patch: string, folder: string): void {
    if (statsOf(patch)?.isDirectory()) return;
    const text = textOf(patch);
    if (text === undefined) return this.add('write', '${_0}');
    // `-p` may strip any number of leading folders.
    for (const path of pathsInPatch(text))
      for (const each of [resolve(folder, path), resolve(folder, path.replace(/^[^/]*\//, ''))].filter(
        (each, at) => at === 0 || statsOf(each),
      ))
        for (const spelling of spellingsOf(each, this.cwd)) this.add('write', spelling);
  }

  private findInside(use: Use, tree: NonNullable<FileLookup['tree']>, given: string, cwd: string): void {
    const condition = this.conditionOf(use);
    const isWatched = conditionMatcher(condition);
    const outcomeIn = (folder: string): boolean | undefined =>
      outcomeOnParts(condition, [folder.replace(/\/?$/, '/'), '']);
    const enters = (folder: string): boolean =>
      use === 'show' || tree.followsLinks === true || outcomeIn(folder) !== false;
    for (const root of spellingsOf(given, this.cwd)) {
      for (const file of filesIn({ root, cwd, tree, enters, list: this.list })) {
        for (const path of tree.followsLinks ? spellingsOf(file, this.cwd) : [file]) {
          const isSecret =
            use === 'show' && (isCredentialStore(normalPath(path)) || (isDotenv(path) && mayHold(path, tree.words)));
          if (!isSecret && !isWatched(path)) continue;
          if (this.heedsWords && !mayHold(path, tree.words)) continue;
          let top = path;
          while (dirname(top).length > root.length && outcomeIn(dirname(top)) === true) top = dirname(top);
          if (use === 'show' || use === 'read') this.toLeaveOut.add(`${basename(top)}${top === path ? '' : '/'}`);
          if (this.found.size >= MAX_FOUND) throw new TooManyFiles();
          this.add(use, path);
        }
      }
    }
  }

  private conditionOf(use: Use): TextCondition {
    return this.watched[use === 'read' || use === 'show' ? 'read' : 'write'];
  }

  private isWatched(use: Use, path: string): boolean {
    return conditionMatcher(this.conditionOf(use))(path);
  }

  private add(use: Use, target: string): void {
    this.found.set(`${use} ${target}`, { use, target });
  }
}

/** Whether a built-in pack may object to a use of a file. */
function isSensitive(use: Use, given: string): boolean {
  const path = normalPath(given);
  if (use === 'read' || use === 'show')
    return use === 'show' && (isCredentialStore(path) || isDotenv(path) || /\/capstan\//.test(path));
  return (
    isHookFile(path) || holdsHookFile(path) || persistentPlaceOf(path) !== undefined || /\bcapstan[./][^/]*$/.test(path)
  );
}

/** A search of its own, so that what only marks a session neither adds to nor uses up the one that rules deny by. */
function withPrivateFiles(requests: Action[], { items, watched }: Lookups, cwd: string): Action[] {
  const [list, wanted] = [folderLister(), { read: watched.private as TextCondition, write: false }];
  return requests.map((request, at) => {
    const lookups = (items[at] ?? []).filter(({ use }) => use === 'read' || use === 'show');
    if (lookups.length === 0) return request;
    const { cwd: own = cwd } = request.context as { cwd?: string };
    const finder = new Finder(own, wanted, list, new Set(), true);
    for (const lookup of lookups) finder.find(lookup);
    return { ...request, context: { ...request.context, foundPrivateFiles: [...finder.found.values()] } };
  });
}

/** Gives each request the files that its lookups find, as `context.foundFiles` and `context.foundPrivateFiles`. */
export function lookUp(requests: Action[], asked: Lookups, cwd: string): LookedUp {
  const { items, watched } = asked;
  const [list, toLeaveOut] = [folderLister(), new Set<string>()];
  const answered = requests.map((request, at) => {
    const lookups = items[at] ?? [];
    if (lookups.length === 0) return request;
    const { cwd: own = cwd } = request.context as { cwd?: string };
    const finder = new Finder(own, watched as Watched, list, toLeaveOut);
    for (const lookup of lookups) finder.find(lookup);
    return { ...request, context: { ...request.context, foundFiles: [...finder.found.values()] } };
  });
  return {
    requests: watched.private ? withPrivateFiles(answered, asked, cwd) : answered,
    toLeaveOut: [...toLeaveOut].sort(),
  };
}
