import type { Reason, Review } from '@capstan/api';
import type { Admission } from '@capstan/capability';
import type { Relation } from './parts.js';

/** Everything that bears on a version's admission. */
export interface Evidence {
  /** What policy said of the version itself. */
  outcome: Admission;
  policyReasons: Reason[];
  /** The fingerprints of the latest scan's findings. */
  fingerprints: string[] | null;
  review: Review | null;
  /** The reason of the recall that covers the version's digest, if there is one. */
  recall: string | null;
  /** A recalled version all of whose files this one contains, under any names. */
  holdsRecalled: { ref: string; reason: string } | null;
  /** The versions whose content it carries, where they are not admitted. */
  parts: { ref: string; admission: Admission; relation: Relation; reason: string | null }[];
}

export interface DerivedAdmission {
  admission: Admission;
  reasons: Reason[];
}

const PART_STATES: [part: Admission, whole: Admission, wording: string][] = [
  ['recalled', 'blocked', 'recalled'],
  ['blocked', 'blocked', 'blocked'],
  ['pending', 'pending', 'not decided yet'],
  ['review', 'review', 'held for review'],
];

/** What a reviewer accepts by approving: the findings, and the policies that held the version for them. */
export function acceptedByApproval(fingerprints: string[], reasons: Reason[]): string[] {
  return [...fingerprints, ...reasons.map(({ policyId }) => `policy:${policyId}`)];
}

function ownAdmission({ outcome, policyReasons, fingerprints, review }: Evidence): DerivedAdmission {
  const byReviewer = (verb: string): Reason[] => [
    { policyId: 'review', message: `${verb} by ${review?.by ?? ''}: ${review?.reason ?? ''}` },
  ];
  if (review?.decision === 'reject') return { admission: 'blocked', reasons: byReviewer('Rejected') };
  // An approval cannot lift a block, or cover findings and policy holds that came later.
  const isCovered = (item: string): boolean => review?.accepted.includes(item) === true;
  if (review && outcome === 'review' && acceptedByApproval(fingerprints ?? [], policyReasons).every(isCovered))
    return { admission: 'admitted', reasons: byReviewer('Approved') };
  return { admission: outcome, reasons: policyReasons };
}

function reasonFor({ ref, relation }: Evidence['parts'][number], state: string): Reason {
  if (relation === 'member') return { policyId: 'bundle.member', message: `Its member ${ref} is ${state}.` };
  return {
    policyId: 'content',
    message: `It ${relation === 'copy' ? 'stands for' : 'contains'} ${ref}, which is ${state}.`,
  };
}

/** Why a version is recalled, by name or through its content. A bundle is blocked by a recalled member instead. */
function recallOf({ recall, holdsRecalled, parts }: Evidence): string | undefined {
  if (recall !== null) return recall;
  const recalled = parts.filter(({ admission }) => admission === 'recalled');
  if (recalled.some(({ relation }) => relation === 'member')) return undefined;
  const [part] = recalled;
  if (part) return `${reasonFor(part, 'recalled').message} ${part.reason ?? ''}`;
  return holdsRecalled
    ? `It contains the files of ${holdsRecalled.ref}, which is recalled. ${holdsRecalled.reason}`
    : undefined;
}

/**
 * Derives a version's admission from recalls, policy's outcome, its review and the versions that it contains. It is
 * admitted only if all of those versions are.
 */
export function deriveAdmission(evidence: Evidence): DerivedAdmission {
  const recall = recallOf(evidence);
  if (recall !== undefined) return { admission: 'recalled', reasons: [{ policyId: 'recall', message: recall }] };
  const own = ownAdmission(evidence);
  if (own.admission === 'blocked' || own.admission === 'pending') return own;
  for (const [state, admission, wording] of PART_STATES) {
    const reasons = evidence.parts
      .filter((part) => part.admission === state)
      .slice(0, 20)
      .map((part) => reasonFor(part, wording));
    if (reasons.length > 0)
      return { admission, reasons: own.admission === 'review' ? [...own.reasons, ...reasons] : reasons };
  }
  return own;
}
