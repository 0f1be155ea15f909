import { Certainty } from '@capstan/api';
import {
  describePackage,
  findingOf,
  isAtLeast,
  packageKeyOf,
  SEVERITIES,
  type Finding,
  type PackageUse,
  type Severity,
} from '@capstan/scan-report';
import { printable, truncate } from '@capstan/text';
import { evaluate } from './evaluate.js';
import { keyOfAffected, type Affected, type OsvRecord } from './osv.js';
import { isMalware, ratingOf, type Rating } from './rating.js';

/** What one flaw, which may have several records, means for one package. */
export interface Match {
  id: string;
  aliases: string[];
  summary: string;
  isMalware: boolean;
  rating?: Rating | undefined;
  fixedIn: string[];
  certainty: Certainty;
  /** The finding's rule. It names the record, so that an exception does not cover the next one. */
  rule: string;
  severity: Severity;
}

export interface InventoryEntry {
  package: PackageUse;
  matches: Match[];
}

interface Hit {
  record: OsvRecord;
  entries: Affected[];
  certainty: Certainty;
}

const MALWARE: Record<Certainty, Severity> = {
  certain: 'critical',
  likely: 'high',
  unknown: 'high',
  possible: 'medium',
};
const CEILINGS: Record<Certainty, Severity> = {
  certain: 'critical',
  likely: 'high',
  unknown: 'medium',
  possible: 'low',
};
const WORDING: Record<Certainty, string> = {
  certain: 'is affected by',
  likely: 'is not pinned, and the newest version that it allows is affected by',
  unknown: 'cannot be ruled out as affected by',
  possible: 'is not pinned, and allows a version that is affected by',
};

const atMost = (severity: Severity, ceiling: Severity): Severity => (isAtLeast(severity, ceiling) ? ceiling : severity);
const namesOf = ({ record }: Hit): string[] => [record.id, ...record.aliases];

/** Aliases are symmetric and transitive. Each group keeps the order of the hits. */
function groupedByAlias(hits: Hit[]): Hit[][] {
  let groups: { names: Set<string>; hits: Hit[] }[] = [];
  for (const hit of hits) {
    const same = groups.filter(({ names }) => namesOf(hit).some((name) => names.has(name)));
    const joined = [...same.flatMap((group) => group.hits), hit].sort((a, b) => hits.indexOf(a) - hits.indexOf(b));
    groups = [
      ...groups.filter((group) => !same.includes(group)),
      { names: new Set(joined.flatMap(namesOf)), hits: joined },
    ];
  }
  return groups.map((group) => group.hits);
}

function matchOf(group: Hit[], use: PackageUse): Match[] {
  // One record that cannot be evaluated says less than another of the same flaw that can.
  const certainty = [...Certainty.options.filter((each) => each !== 'unknown'), 'unknown' as const].find((level) =>
    group.some((hit) => hit.certainty === level),
  );
  const { record } = group.find((hit) => isMalware(hit.record)) ?? group[0] ?? {};
  if (!certainty || !record) return [];
  const [rating] = group
    .flatMap((hit) => ratingOf(hit.record, hit.entries) ?? [])
    .sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
  const events = group
    .flatMap(({ entries }) => entries.flatMap(({ ranges }) => ranges.filter(({ type }) => type !== 'GIT')))
    .flatMap((range) => range.events);
  const malware = isMalware(record);
  const ceiling = atMost(CEILINGS[certainty], use.isDevelopment ? 'medium' : 'critical');
  const summary = group.map((hit) => hit.record.summary).find(Boolean) ?? record.details ?? '';
  const match = {
    id: record.id,
    aliases: [...new Set(group.flatMap(namesOf))].filter((name) => name !== record.id),
    summary: truncate(printable(summary.slice(0, 1000)), 200),
    isMalware: malware,
    rating,
    fixedIn: [...new Set(events.flatMap(({ fixed }) => fixed ?? []))].slice(0, 10),
    certainty,
    rule: `${!malware ? 'vulnerability' : certainty === 'certain' ? 'malware' : 'possible-malware'}/${record.id}`,
    severity: malware ? MALWARE[certainty] : atMost(rating?.severity ?? 'medium', ceiling),
  };
  return [match];
}

/**
 * Matches a package against records, which `each` walks so that a caller can spread the work over time. Give the oldest
 * first: a flaw keeps the id under which it was first known, and so do its exceptions.
 */
export async function matchesOf(
  use: PackageUse,
  records: OsvRecord[],
  each = (all: OsvRecord[], work: (record: OsvRecord) => Hit[]): Promise<Hit[][]> => Promise.resolve(all.map(work)),
): Promise<Match[]> {
  const key = packageKeyOf(use);
  const hits = await each(records, (record) => {
    const entries = record.withdrawn ? [] : record.affected.filter((entry) => keyOfAffected(entry) === key);
    const certainty = entries.length > 0 ? evaluate(entries, use) : undefined;
    return certainty ? [{ record, entries, certainty }] : [];
  });
  return groupedByAlias(hits.flat()).flatMap((group) => matchOf(group, use));
}

export function findingFor(use: PackageUse, match: Match): Finding {
  const { id, rule, severity, certainty, summary, fixedIn } = match;
  const named = `${use.ecosystem} package ${describePackage(use)}`;
  const remedy = !match.isMalware
    ? `Pin a version that is not affected.${fixedIn.length > 0 ? ` It is fixed in ${fixedIn.join(', ')}.` : ''}`
    : certainty === 'certain'
      ? 'Remove the package. Treat the machines that ran it as compromised, and replace their credentials.'
      : 'Check that this is the package that was meant, and pin a version that is not affected.';
  return findingOf({
    rule,
    severity,
    file: use.file,
    line: use.line,
    message: `The ${named} ${WORDING[certainty]} ${id}${match.isMalware ? ', a record of malware' : ''}${summary ? `: ${summary}` : '.'}`,
    excerpt: describePackage(use),
    remedy: printable(remedy),
    owasp: ['LLM03', 'ASI04'],
  });
}
