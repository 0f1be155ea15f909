import { scanFactsOf, signerFactsOf, type ScanSummary } from '@capstan/api';

import type { admissionProto } from '@capstan/grpc';
import { stableIdOf } from '@capstan/runtime';

export interface DueVersion {
  id: string;
  capabilityId: string;
  ref: string;
  kind: string;
  namespace: string;
  name: string;
  source: string;
  version: string;
  digest: string;
  scan: ScanSummary;

  round: number;
  traceparent: string | null;
}

/** Derived from the version, round and rules, so that asking again after a crash adds nothing to the journal. */
const decisionIdOf = ({ id, round }: DueVersion, rules: string): string => stableIdOf(id, round, rules);

/** The Cedar request by which a version is admitted. Its attributes are public API for policy authors. */
export function admissionRequest(due: DueVersion, rules: string): admissionProto.Candidate {
  const { ref, kind, namespace, name, source, version, digest, scan } = due;
  return {
    decisionId: decisionIdOf(due, rules),
    traceparent: due.traceparent ?? '',
    request: {
      principal: { type: 'Service', id: 'registry', attributes: undefined, groups: [] },
      action: 'admit',
      resource: {
        type: 'Capability',
        id: ref,
        attributes: { kind, namespace, name, source, version, digest, ...signerFactsOf(scan.signing) },
      },
      context: { scan: scanFactsOf(scan) },
    },
  };
}

export function admissionFor(outcome: string): 'admitted' | 'review' | 'blocked' {
  return outcome === 'allow' ? 'admitted' : outcome === 'approval_required' ? 'review' : 'blocked';
}
