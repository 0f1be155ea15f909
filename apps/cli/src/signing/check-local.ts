import type { CapabilityFile, Discovery } from '@capstan/capability';
import { messageOf } from '@capstan/errors';
import { findingOf, reportOf, unfinished, type Finding, type Report } from '@capstan/scan-report';
import { isSignatureFile } from '@capstan/signatures/detect';
import { contentsOf } from '../local-files.js';

/** Adds to a report what is wrong with a capability's signatures. With no server, no signer is listed. */
export async function withSignatureFindings(
  report: Report,
  discovery: Discovery,
  files: readonly CapabilityFile[],
): Promise<Report> {
  if (!files.some(({ path }) => isSignatureFile(path))) return report;
  const { verifyVersion } = await import('@capstan/signatures');
  let findings: Finding[];
  try {
    findings = (await verifyVersion(await contentsOf(discovery, files))).findings.map(findingOf);
  } catch (error) {
    findings = [unfinished(messageOf(error))];
  }
  return { ...report, ...reportOf([...report.findings, ...findings], report.behaviour, report.ruleSetVersion) };
}
