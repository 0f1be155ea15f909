// OSV's evaluation algorithm, extended from one version to all those that a range allows.
import type { Certainty } from '@capstan/api';
import type { PackageUse } from '@capstan/scan-report';
import { orderingOf, SEMVER, type Bound, type Ordering } from './orderings.js';
import type { Affected, Range } from './osv.js';

/** A version, or the gap right after it. The empty version comes before all others. */
interface Point {
  version: string;
  isAfter?: boolean;
}

interface OrderedRange {
  points: Point[];
  includes(point: Point): boolean;
}

const LOWEST: Point = { version: '' };
const isZero = (version: string): boolean => /^0(?:\.0)*(?:-0)?$/.test(version);

function compare(ordering: Ordering, a: Point, b: Point): number {
  const order =
    a.version && b.version ? ordering.compare(a.version, b.version) : Number(!!a.version) - Number(!!b.version);
  return order || Number(a.isAfter ?? false) - Number(b.isAfter ?? false);
}

/** Undefined if one of the range's versions has no place in the ordering. */
function ordered({ events }: Range, ordering: Ordering): OrderedRange | undefined {
  const [edges, limits] = [new Array<Point & { opens: boolean }>(), new Array<Point>()];
  const isUnlimited = events.some(({ limit }) => limit?.includes('*'));
  for (const { introduced, fixed, last_affected: last, limit } of events) {
    if (limit !== undefined && isUnlimited) continue;
    const version = introduced && isZero(introduced) ? '' : ordering.parse(introduced ?? fixed ?? last ?? limit ?? '');
    if (version === undefined) return undefined;
    if (limit === undefined) edges.push({ version, isAfter: last !== undefined, opens: introduced !== undefined });
    else limits.push({ version });
  }
  edges.sort((a, b) => compare(ordering, a, b));
  // A version that is both introduced and fixed joins two spans, or is an empty one. Either way nothing changes there.
  const changes = edges.filter(
    (edge, at) =>
      ![edges[at - 1], edges[at + 1]].some(
        (other) => other?.opens === !edge.opens && compare(ordering, edge, other) === 0,
      ),
  );
  return {
    points: [...edges, ...limits],
    includes: (point) =>
      (limits.length === 0 || limits.some((limit) => compare(ordering, point, limit) < 0)) &&
      changes.findLast((edge) => compare(ordering, point, edge) >= 0)?.opens === true,
  };
}

/** True of a range that needs no ordering: it begins before every version and never ends. */
const isTotal = ({ events }: Range): boolean =>
  events.every(({ introduced, limit }) => introduced ?? limit?.includes('*')) &&
  events.some(({ introduced }) => introduced && isZero(introduced));

/** Ranges of commits say nothing of a package's versions, so they count only where an entry has nothing else. */
function rangesOf({ ranges, versions }: Affected): Range[] {
  const ofVersions = ranges.filter(({ type }) => type !== 'GIT');
  return ofVersions.length + versions.length > 0 ? ofVersions : ranges;
}

const affectsEveryVersion = (entries: Affected[]): boolean =>
  entries.flatMap(rangesOf).some((range) => range.type !== 'GIT' && isTotal(range));

const orderingFor = ({ type }: Range, ecosystem: string): Ordering | undefined =>
  type === 'SEMVER' ? SEMVER : type === 'ECOSYSTEM' ? orderingOf(ecosystem) : undefined;
const isEmpty = ({ ranges, versions }: Affected): boolean => ranges.length + versions.length === 0;

function isListed(
  { versions }: Affected,
  { ecosystem, hashes = [] }: Pick<PackageUse, 'ecosystem' | 'hashes'>,
  version: string,
): boolean {
  if (versions.some((listed) => listed === version || hashes.includes(listed))) return true;
  const ordering = orderingOf(ecosystem);
  const own = ordering?.parse(version);
  // Lists run to thousands and parsing is slow, so only versions with the same digits but for zeros are compared.
  const digitsOf = (text: string): string => text.replace(/\+.*|[^1-9]/g, '');
  const digits = digitsOf(version);
  return versions.some((listed) => {
    const other = digitsOf(listed) === digits ? ordering?.parse(listed) : undefined;
    return own !== undefined && other !== undefined && ordering?.compare(own, other) === 0;
  });
}

function evaluatePinned(entries: Affected[], use: PackageUse, given: string): Certainty | undefined {
  let isUnknown = entries.some(isEmpty);
  for (const entry of entries) {
    if (isListed(entry, use, given)) return 'certain';
    for (const range of rangesOf(entry)) {
      const ordering = orderingFor(range, use.ecosystem);
      const [version, evaluable] = [ordering?.parse(given), ordering && ordered(range, ordering)];
      if (version !== undefined && evaluable?.includes({ version })) return 'certain';
      // A list stands in for a range that has ended. One that has not may have gained versions since.
      const isEnumerated = entry.versions.length > 0 && range.events.at(-1)?.introduced === undefined;
      isUnknown ||= (version === undefined || !evaluable) && !isEnumerated;
    }
  }
  return isUnknown ? 'unknown' : undefined;
}

function isWithin(ordering: Ordering, point: Point, { operator, version }: Bound): boolean {
  const order = compare(ordering, point, { version });
  if (operator === '!=') return order !== 0;
  return order === 0 ? operator.includes('=') : operator.startsWith(order < 0 ? '<' : '>');
}

function evaluateRange(entries: Affected[], { ecosystem, range }: PackageUse): Certainty | undefined {
  const ordering = orderingOf(ecosystem) ?? SEMVER;
  const lists = (range === undefined ? undefined : ordering.boundsOf(range)) ?? [[]];
  const isAllowed = (point: Point): boolean =>
    lists.some((all) => all.every((each) => isWithin(ordering, point, each)));
  const ranges = entries.flatMap(rangesOf).map((each) => orderingFor(each, ecosystem) && ordered(each, ordering));

  // Nothing changes between two neighbouring bounds, so a point on and after each stands for all versions.
  const points = [LOWEST, ...lists.flat(), ...ranges.flatMap((each) => each?.points ?? [])]
    .flatMap(({ version }) => [{ version }, { version, isAfter: true }])
    .filter(isAllowed)
    .sort((a, b) => compare(ordering, a, b));
  const affected = points.map((point) => ranges.some((each) => each?.includes(point)));
  if (affected.at(-1)) return affected.every(Boolean) ? 'certain' : 'likely';
  if (ranges.includes(undefined) || entries.some(isEmpty)) return 'unknown';
  if (affected.includes(true)) return 'possible';

  const allowsListed = entries.some(({ versions }) =>
    versions.some((listed) => {
      const version = ordering.parse(listed);
      return version === undefined ? range === undefined : isAllowed({ version });
    }),
  );
  if (!allowsListed) return undefined;
  // A bare list does not say that the package has any other release. A lower bound that is not in it does.
  const floor = points[0]?.version;
  const hasGoodRelease = !!floor && !entries.some((entry) => isListed(entry, { ecosystem }, floor));
  return hasGoodRelease ? 'possible' : 'unknown';
}

/** How sure it is that a package is affected, given a record's entries for that package. Undefined if it is not. */
export function evaluate(entries: Affected[], use: PackageUse): Certainty | undefined {
  const { version, mayBeNamesake, isWarnedOf } = use;
  const isWhole = affectsEveryVersion(entries);
  const certainty = isWhole
    ? 'certain'
    : version === undefined
      ? evaluateRange(entries, use)
      : evaluatePinned(entries, use, version);
  // Another registry may be a proxy of the public one, so a record that names the very version still counts.
  const isDoubted = isWarnedOf === true || (mayBeNamesake === true && (isWhole || version === undefined));
  return certainty === 'certain' && isDoubted ? 'unknown' : certainty;
}
