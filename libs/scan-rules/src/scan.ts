import { maskSecrets } from '@capstan/secrets';
import { LineIndex, printable, truncate } from '@capstan/text';
import { ANALYSERS } from './analysers/index.js';
import { readingsOf } from './readings.js';
import { reportOf, SEVERITIES, type Finding, type Report } from './report.js';

export interface ScannedFile {
  path: string;
  content: Uint8Array;
}

const MAX_FINDINGS = 500;
const EXCERPT_LENGTH = 200;
// Wider than any secret, so that cutting a long line cannot leave part of one unmasked in the excerpt.
const MASKING_MARGIN = 10_000;

function excerptOf(line: string, column: number): string {
  const masked = maskSecrets(line.slice(Math.max(column - MASKING_MARGIN, 0), column + MASKING_MARGIN));
  const lead = maskSecrets(line.slice(Math.max(column - MASKING_MARGIN, 0), column - 1)).length;
  const start = masked.length > EXCERPT_LENGTH ? Math.max(lead - 60, 0) : 0;
  return truncate(printable(masked.slice(start, start + EXCERPT_LENGTH + 1).trim()), EXCERPT_LENGTH);
}

interface Located extends Omit<Finding, 'excerpt'> {
  lineText: string;
  column: number;
}

function scanFile({ path, content }: ScannedFile): Located[] {
  const found = new Map<string, Located>();
  for (const text of readingsOf(path, Buffer.from(content.buffer, content.byteOffset, content.byteLength))) {
    let lines: LineIndex | undefined;
    for (const analyser of ANALYSERS) {
      for (const { check, severity, offset, message } of analyser.analyse({ path, text })) {
        lines ??= new LineIndex(text);
        const { line, column } = lines.positionOf(offset);
        const rule = `${analyser.id}/${check}`;
        const key = `${rule} ${severity} ${line}`;
        // The body of a private key is only recognisable with the line above it.
        const lineText = /PRIVATE KEY/.test(lines.lineText(Math.max(line - 1, 1))) ? '' : lines.lineText(line);
        if (!found.has(key)) found.set(key, { rule, severity, file: path, line, message, lineText, column });
      }
    }
  }
  return [...found.values()];
}

/** Runs every analyser over one capability's files. Findings come worst first, and the mildest go if there are too many. */
export function scanFiles(files: readonly ScannedFile[]): Report {
  const findings = files
    .flatMap(scanFile)
    .sort(
      (a, b) =>
        SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) ||
        a.file.localeCompare(b.file, 'en') ||
        a.line - b.line,
    )
    .slice(0, MAX_FINDINGS)
    .map(({ lineText, column, ...finding }) => ({ ...finding, excerpt: excerptOf(lineText, column) }));
  return reportOf(findings, true);
}
