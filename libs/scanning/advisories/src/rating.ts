import type { Severity } from '@capstan/scan-report';
import cvss from 'ae-cvss-calculator';
import type { Affected, OsvRecord } from './osv.js';

export interface Rating {
  severity: Severity;
  score?: number;
  vector?: string;
}

const EMBEDDED_MALICIOUS_CODE = 'CWE-506';
const WORDS = new Map<unknown, Severity>([
  ['critical', 'critical'],
  ['high', 'high'],
  ['important', 'high'],
  ['moderate', 'medium'],
  ['medium', 'medium'],
  ['low', 'low'],
  ['negligible', 'low'],
]);

/** OSV has no member for this. The OpenSSF's records have `MAL-` ids, and GitHub's have a CWE. */
export function isMalware({ id, aliases, database_specific: specific }: OsvRecord): boolean {
  return (
    [id, ...aliases].some((name) => name.startsWith('MAL-')) ||
    specific?.['malicious-packages-origins'] !== undefined ||
    [specific?.cwe_ids].flat().includes(EMBEDDED_MALICIOUS_CODE)
  );
}

function calculatorFor(vector: string): { isBaseFullyDefined(): boolean; calculateScores(): { overall?: number } } {
  if (vector.startsWith('CVSS:4')) return new cvss.Cvss4P0(vector);
  if (vector.startsWith('CVSS:3.0')) return new cvss.Cvss3P0(vector);
  return vector.startsWith('CVSS:3') ? new cvss.Cvss3P1(vector) : new cvss.Cvss2(vector);
}

function scored({ type, score: vector }: OsvRecord['severity'][number]): Rating | undefined {
  if (!type.startsWith('CVSS_') || !/^[\w:./]{1,300}$/.test(vector)) return undefined;
  try {
    const calculator = calculatorFor(vector);
    const score = calculator.isBaseFullyDefined() ? calculator.calculateScores().overall : undefined;
    if (score === undefined || Number.isNaN(score)) return undefined;
    // Version 2 has no critical band.
    const severity =
      score >= 9 && type !== 'CVSS_V2' ? 'critical' : score >= 7 ? 'high' : score >= 4 ? 'medium' : 'low';
    return { severity, score, vector };
  } catch {
    return undefined;
  }
}

/** From the newest version of CVSS that the record has, else from the database's own word. */
export function ratingOf(record: OsvRecord, entries: Affected[] = record.affected): Rating | undefined {
  const severities = [...entries.flatMap(({ severity }) => severity), ...record.severity];
  for (const each of severities.toSorted((a, b) => b.type.localeCompare(a.type, 'en')).slice(0, 10)) {
    const rating = scored(each);
    if (rating) return rating;
  }
  const words = [
    ...entries.flatMap((entry) => [entry.database_specific?.severity, entry.ecosystem_specific?.severity]),
    record.database_specific?.severity,
    ...severities.map(({ score }) => score),
  ];
  const severity = words.map((word) => WORDS.get(typeof word === 'string' && word.toLowerCase())).find(Boolean);
  return severity && { severity };
}
