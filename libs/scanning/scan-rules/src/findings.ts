import { findingOf, SEVERITIES, UNFINISHED, worstFirst, type Finding, type Severity } from '@capstan/scan-report';
import { findSecrets, MASK, maskValue } from '@capstan/secrets';
import { printable, truncate } from '@capstan/text';
import type { Hit } from './analyser.js';
import type { Region } from './subject/regions.js';

export type AnyHit = Omit<Hit, 'rule'> & Pick<Finding, 'rule'> & Partial<Pick<Finding, 'remedy' | 'owasp'>>;

const MAX_FINDINGS = 500;
const EXCERPT_LENGTH = 200;
const MESSAGE_LENGTH = 500;
// Wider than any secret, so that cutting the text cannot leave part of one unmasked in the excerpt.
const MASKING_MARGIN = 10_000;

export const safeText = (text: string, length = MESSAGE_LENGTH): string =>
  truncate(printable(maskValue(text.slice(0, MASKING_MARGIN))), length);

function excerptOf({ text }: Region, offset: number): string {
  const lineStart = offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
  const lineEnd = text.includes('\n', offset) ? text.indexOf('\n', offset) : text.length;
  const start = lineEnd - lineStart > EXCERPT_LENGTH ? Math.max(offset - 60, lineStart) : lineStart;
  const end = Math.min(lineEnd, start + EXCERPT_LENGTH * 2);

  // Secrets are looked for around the line too: a private key is only recognisable by the lines above it.
  const from = Math.max(start - MASKING_MARGIN, 0);
  let [excerpt, position] = ['', start];
  for (const secret of findSecrets(text.slice(from, end + MASKING_MARGIN))) {
    if (secret.end + from <= start || secret.start + from >= end) continue;
    excerpt += text.slice(position, Math.max(secret.start + from, position)) + MASK;
    position = secret.end + from;
  }
  // An encoded run may hold a secret, and tells a reader nothing.
  const shown = (excerpt + text.slice(position, Math.max(end, position))).replace(
    /(?<![\w+/.-])(?=[\w+/]*\d)([A-Za-z\d+]{8})[A-Za-z\d+/]{32,}=*/g,
    '$1…',
  );
  return truncate(printable(maskValue(shown).trim()), EXCERPT_LENGTH);
}

function adjustedForActivation({ severity, activation, message }: AnyHit): { severity: Severity; message: string } {
  if (activation === 'quoted') return { severity: 'info', message: `${message} It is only quoted, as an example.` };
  if (activation !== 'hidden') return { severity, message };
  return {
    severity: SEVERITIES[Math.max(SEVERITIES.indexOf(severity) - 1, 0)] ?? severity,
    message: `${message} It is hidden from a person who reads the file.`,
  };
}

/**
 * Turns hits into one finding for each rule and line, worst first. Past the limit the mildest are dropped, but every
 * rule keeps its worst.
 */
export function toFindings(hits: Iterable<AnyHit>): Finding[] {
  const placed = Array.from(hits, (hit) => ({
    hit,
    ...adjustedForActivation(hit),
    file: hit.region.file,
    line: hit.region.lineAt(hit.offset),
  })).sort(worstFirst);
  const [places, rules] = [new Set<string>(), new Set<string>()];
  const findings: Finding[] = [];
  for (const { hit, severity, message, file, line } of placed) {
    const { rule, remedy, owasp } = hit;
    const place = `${rule} ${line} ${file}`;
    if (places.has(place) || (findings.length >= MAX_FINDINGS && rules.has(rule))) continue;
    places.add(place);
    rules.add(rule);
    const excerpt = rule === UNFINISHED ? '' : excerptOf(hit.region, hit.offset);
    findings.push(
      findingOf({
        rule,
        severity,
        file: file.toWellFormed(),
        line,
        message: safeText(message),
        excerpt,
        remedy,
        owasp,
      }),
    );
  }
  return findings;
}
