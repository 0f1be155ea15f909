// Signatures are checked on every scan and never cached by digest: a git signature is no part of the content, the list
// of signers changes, and certificates expire.
import type { Signature, Signer } from '@capstan/api';
import type { registryProto } from '@capstan/grpc';
import type { Peer } from '@capstan/runtime';
import { findingOf, reportOf, unfinished, type Finding } from '@capstan/scan-report';
import { signerChangeOf, verifyVersion, withSignatures, type SignedFile, type Verification } from '@capstan/signatures';
import type { ScannerDatabase } from '../database.js';
import type { ScanResult } from '../record.js';
import { readSigners } from './signers.js';

const READ_TIMEOUT_MS = 600_000;

type Registry = Peer<typeof registryProto.RegistryServiceService>;
type Evidence = registryProto.FindSignaturesResponse;

interface Checked {
  signing: Verification['signing'];
  findings: Finding[];
}

class DamagedContent extends Error {}

class SignatureCheck {
  private readonly bundles = new Map<string, Verification>();
  private readonly now = new Date();

  constructor(
    private readonly registry: Registry,
    private readonly workspace: string,
    private readonly signers: Signer[],
  ) {}

  async of(evidence: Evidence): Promise<Checked> {
    try {
      const { versionId, hasSignatureFile, gitSignatures } = evidence;
      const { signing, findings } = await this.verify(
        hasSignatureFile ? versionId : undefined,
        gitSignatures,
        evidence,
      );
      const signatures = [...signing.signatures, ...(await this.inherited(evidence))];
      return { signing: withSignatures(signatures), findings: findings.map(findingOf) };
    } catch (error) {
      // Damaged content costs its own version, not those scanned with it.
      if (!(error instanceof DamagedContent)) throw error;
      return { signing: withSignatures([]), findings: [unfinished(error.message)] };
    }
  }

  /** A plugin's intact signatures count for the members whose files they cover. Its faults are the plugin's findings. */
  private async inherited(evidence: Evidence): Promise<Signature[]> {
    const { fileDigests } = evidence;
    const signatures = new Map<string, Signature>();
    for (const bundleId of evidence.signedBundleIds) {
      const key = `${bundleId} ${evidence.namespace}`;
      const bundle = this.bundles.get(key) ?? (await this.verify(bundleId, [], evidence));
      this.bundles.set(key, bundle);
      for (const [signature, { digests, isComplete }] of bundle.covered) {
        // A server has no digests, as it is generated. It may come from any file that the signature leaves out.
        const isCovered = fileDigests.length > 0 ? fileDigests.every((each) => digests.has(each)) : isComplete;
        if (signature.status !== 'modified' && isCovered)
          signatures.set(JSON.stringify(signature), { ...signature, place: `${signature.place} of its plugin` });
      }
    }
    return [...signatures.values()];
  }

  private async verify(
    versionId: string | undefined,
    gitSignatures: Evidence['gitSignatures'],
    { namespace, source }: Evidence,
  ): Promise<Verification> {
    const files = versionId === undefined ? [] : await this.read(versionId);
    return verifyVersion(files, gitSignatures, { signers: this.signers, namespace, source, now: this.now });
  }

  private async read(versionId: string): Promise<SignedFile[]> {
    const chunksByPath = new Map<string, Buffer[]>();
    const request = { workspace: this.workspace, versionIds: [versionId], withMembers: true };
    for await (const { pieces, error } of this.registry.readFiles(request, { timeoutMs: READ_TIMEOUT_MS })) {
      if (error !== undefined) throw new DamagedContent(error);
      for (const { path, chunk } of pieces) chunksByPath.set(path, [...(chunksByPath.get(path) ?? []), chunk]);
    }
    return [...chunksByPath].map(([path, chunks]) => ({ path, content: Buffer.concat(chunks) }));
  }
}

/** Adds to each result who signed its version, and the findings about that. `baselines` are by the version's id. */
export async function addSignatures(
  { database, registry }: { database: ScannerDatabase; registry: Registry },
  workspace: string,
  results: ScanResult[],
  baselines: ReadonlyMap<string, { versionId: string; version: string }>,
): Promise<ScanResult[]> {
  const versionIds = [...results.map(({ job }) => job), ...baselines.values()].map(({ versionId }) => versionId);
  const found: Evidence[] = [];
  for await (const evidence of registry.findSignatures({ workspace, versionIds }, { timeoutMs: READ_TIMEOUT_MS }))
    found.push(evidence);
  const unsigned: Checked = { signing: withSignatures([]), findings: [] };
  if (found.length === 0) return results.map((result) => ({ ...result, signing: unsigned.signing }));

  const { signers, revision } = await readSigners(database.prisma, workspace);
  const check = new SignatureCheck(registry, workspace, signers);
  const checked = new Map<string, Checked>();
  for (const evidence of found) checked.set(evidence.versionId, await check.of(evidence));

  return results.map((result) => {
    const { job, report } = result;
    const { signing, findings } = checked.get(job.versionId) ?? unsigned;
    const baseline = baselines.get(job.versionId);
    const before = baseline && checked.get(baseline.versionId);
    const change = before ? signerChangeOf(baseline.version, before.signing, signing).map(findingOf) : [];
    const all = [...report.findings, ...findings, ...change];
    const signed = { ...report, ...reportOf(all, report.behaviour, report.ruleSetVersion) };
    return { ...result, report: signed, signing, signersRevision: revision };
  });
}
