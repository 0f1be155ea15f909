import { loadGrammars } from '@capstan/code-flow';
import type { Embed } from '@capstan/prose-classifier';
import { BUILT_IN_RULES_VERSION, reportOf, unfinished, type Report } from '@capstan/scan-report';
import { ANALYSERS } from './analysers/index.js';
import { behaviourOf } from './behaviour.js';
import type { classifiedHits as ClassifiedHits } from './classified-prose.js';
import { customHits } from './custom-rules.js';
import { runExternalScanner } from './external-scanner.js';
import { toFindings } from './findings.js';
import { packagesOf } from './packages/packages.js';
import type { RuleSet } from './rule-set.js';
import type { ScannedFile } from './subject/regions.js';
import { readSubject } from './subject/subject.js';

const BUILT_IN: RuleSet = { version: BUILT_IN_RULES_VERSION, custom: [], external: [] };

// Loaded by the first scan, so that those who import only `hasInjectionSigns` do not pay for it.
const loadClassifier = async (): Promise<typeof ClassifiedHits> =>
  (await import('./classified-prose.js')).classifiedHits;
let classifier: ReturnType<typeof loadClassifier> | undefined;

/** Scans one capability's files. The result depends only on their paths and bytes, and on the rule set. */
export async function scanFiles(
  files: readonly ScannedFile[],
  { version, custom, external }: RuleSet = BUILT_IN,
  /** By default the embedding model runs on the calling thread. */
  embed?: Embed,
): Promise<Report> {
  await loadGrammars();
  const subject = readSubject(files);
  const found = ANALYSERS.flatMap((analyser) => [...analyser.analyse(subject)]);
  const classifiedHits = await (classifier ??= loadClassifier());
  const hits = [...found, ...(await classifiedHits(subject, found, embed)), ...customHits(custom, subject)];
  const findings = [
    ...toFindings(hits),
    ...subject.gaps.slice(0, 100).map(({ cause, file }) => unfinished(cause, file)),
  ];
  for (const scanner of external) findings.push(...(await runExternalScanner(scanner, files)));
  const { packages, findings: unread } = packagesOf(subject);
  return { ...reportOf([...findings, ...unread], behaviourOf(subject), version), packages };
}
