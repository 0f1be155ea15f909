// How ecosystems order their versions, and what their ranges allow.
import * as pep440 from '@renovatebot/pep440';
import semver from 'semver';

export interface Bound {
  operator: string;
  version: string;
}

export interface Ordering {
  /** The version in the form that `compare` takes, or undefined if it is none. */
  parse(version: string): string | undefined;
  compare(a: string, b: string): number;
  /** A version is allowed if it is within all the bounds of one list. Undefined if the range cannot be read. */
  boundsOf(range: string): Bound[][] | undefined;
}

export const SEMVER: Ordering = {
  parse: (version) =>
    semver.clean(
      version.replace(/^v?\d+(?:\.\d+)?$/, (short) => semver.coerce(short)?.version ?? short),
      { loose: true },
    ) ?? undefined,
  compare: (a, b) => semver.compare(a, b),
  boundsOf: (range) =>
    semver.validRange(range) === null
      ? undefined
      : new semver.Range(range).set.map((all) =>
          all
            .filter(({ value }) => value)
            .map(({ operator, semver: { version } }) => ({ operator: operator || '==', version })),
        ),
};

/** The first version after all those that begin with the first `length` numbers. */
function after(release: number[], length: number): string {
  return `${[...release.slice(0, length - 1), (release[length - 1] ?? 0) + 1].join('.')}.dev0`;
}

/** One clause of PEP 440, or Poetry's `^` or `~`. */
function pythonBounds(clause: string): Bound[] | undefined {
  const [, operator = '==', given = '', wildcard] = /^(===?|[<>!~]=|[<>^~])?(.+?)(\.\*)?$/.exec(clause) ?? [];
  const version = pep440.clean(given);
  const release = version === null ? undefined : pep440.explain(version)?.release;
  if (version === null || !release) return undefined;
  const upTo = (length: number): Bound[] => [
    { operator: '>=', version },
    { operator: '<', version: version.replace(/^(\d+!)?.*/, '$1') + after(release, Math.max(length, 1)) },
  ];
  // Leaving an exclusion out only allows more.
  if (wildcard) return operator === '==' ? upTo(release.length) : operator === '!=' ? [] : undefined;
  if (operator === '~=') return upTo(release.length - 1);
  if (operator === '~') return upTo(Math.min(release.length, 2));
  if (operator === '^') return upTo(release.findIndex((number) => number > 0) + 1 || release.length);
  // `<2` does not allow 2's pre-releases.
  return [
    {
      operator: operator.slice(0, 2),
      version: operator === '<' && /^[\d.]+$/.test(version) ? `${version}.dev0` : version,
    },
  ];
}

const PEP_440: Ordering = {
  parse: (version) => pep440.clean(version) ?? undefined,
  compare: (a, b) => pep440.compare(a, b),
  boundsOf(range) {
    const lists = range.split('||').map((all) => all.split(',').map(pythonBounds));
    return lists.flat().includes(undefined) ? undefined : lists.map((all) => all.flatMap((bounds) => bounds ?? []));
  },
};

const ORDERINGS = new Map([
  ['npm', SEMVER],
  ['Go', SEMVER],
  ['crates.io', SEMVER],
  ['PyPI', PEP_440],
]);

export const orderingOf = (ecosystem: string): Ordering | undefined => ORDERINGS.get(ecosystem);
