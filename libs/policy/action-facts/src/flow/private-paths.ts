import { hasHole, normalPath } from '@capstan/code-flow';
import { UNLISTED_FILES } from '@capstan/harnesses';
import { anyOf, conditionMatcher, wildcardMatcher, type TextCondition } from '@capstan/text';
import { LRUCache } from 'lru-cache';
import { isSecretFile, SECRET_NAMES } from './private-data.js';

const WILDCARD = /[*?]|\[[^\]]*\]|\$\{\w+\}/g;

/** A pattern covers a folder's files too. Unless it starts at the root or the home folder, it can be in any folder. */
function conditionOf(patterns: string[]): TextCondition {
  const anchored = patterns.map((pattern) => (/^[/~*]/.test(pattern) ? pattern : `*/${pattern}`));
  return anyOf(anchored.flatMap((pattern) => [pattern, `${pattern}/*`]).map((each) => ({ like: each.split(/\*+/) })));
}

/** Tells secret files, and the paths that an admin lists as private. */
export class PrivatePaths {
  /** What a hook looks for behind wildcards and links, and inside folders. */
  readonly watched: TextCondition;
  private readonly isListed: (path: string) => boolean;
  private readonly names: string[];
  private readonly roots: string[];
  // An agent names the same few files again and again, and one command names each in several ways.
  private readonly answers = new LRUCache<string, boolean>({
    maxSize: 1 << 18,
    sizeCalculation: (_, path) => path.length + 50,
    memoMethod: (given) => {
      const path = normalPath(given);
      return isSecretFile(path) || this.isListed(path.toLowerCase().replace(/^(?![/~])/, './'));
    },
  });

  constructor(given: string[] = []) {
    const patterns = given.map((pattern) => normalPath(pattern).replace(/^\*+\/|(?<=.)\/\*+$/g, ''));
    const lower = patterns.map((pattern) => pattern.toLowerCase());
    // A hook compares whole paths, in which the home folder is spelled out.
    this.watched = conditionOf([...patterns.map((pattern) => pattern.replace(/^~/, '*')), ...SECRET_NAMES, '.env.*']);
    this.isListed = conditionMatcher(conditionOf(lower));
    this.names = [...new Set([...SECRET_NAMES, ...lower.flatMap((pattern) => pattern.split('/'))])];
    this.roots = lower.filter((pattern) => /^[/~]/.test(pattern));
  }

  has(given: string): boolean {
    return this.answers.memo(given);
  }

  /** For a path that no hook has looked up: whether its wildcards could spell a private name. */
  mayHave(given: string): boolean {
    if (this.has(given)) return true;
    if (!/[*?[]/.test(given) && !hasHole(given)) return false;
    let spellings = [''];
    for (const segment of given.split('/')) {
      const pattern = segment.toLowerCase().replace(WILDCARD, '*');
      // `*` and `*.json` say nothing about a name, and would make every wildcard private.
      const names =
        !/^\*+(?:\.\w+)?$/.test(pattern) && pattern.includes('*') ? this.names.filter(wildcardMatcher(pattern)) : [];
      spellings = spellings.flatMap((start) => [segment, ...names].map((name) => `${start}/${name}`)).slice(0, 64);
    }
    return spellings.some((spelling) => this.has(spelling.slice(1)));
  }

  /** Whether a listed path is known to be inside a folder. */
  isInside(folder: string): boolean {
    const start = normalPath(folder).toLowerCase().replace(/\/?$/, '/');
    return this.roots.some((root) => root.startsWith(start));
  }

  /** For what a hook found. A folder that was too large to go through may hold anything. */
  hasFound(path: string): boolean {
    return path.endsWith(UNLISTED_FILES) || this.has(path);
  }
}
