import type { Reason, Review } from '@capstan/api';
import type { Admission } from '@capstan/capability';

/** Everything that bears on a version's admission. */
export interface Evidence {
  /** What policy said of the version itself. */
  outcome: Admission;
  policyReasons: Reason[];
  scanId: string | null;
  review: Review | null;
  members: { ref: string; admission: Admission }[];
}

export interface Standing {
  admission: Admission;
  reasons: Reason[];
}

const MEMBER_STATES: [member: Admission, bundle: Admission, wording: string][] = [
  ['recalled', 'blocked', 'recalled'],
  ['blocked', 'blocked', 'blocked'],
  ['pending', 'pending', 'not decided yet'],
  ['review', 'review', 'held for review'],
];

function ownStanding({ outcome, policyReasons, scanId, review }: Evidence): Standing {
  const byReviewer = (verb: string): Reason[] => [
    { policyId: 'review', message: `${verb} by ${review?.by ?? ''}: ${review?.reason ?? ''}` },
  ];
  if (review?.decision === 'reject') return { admission: 'blocked', reasons: byReviewer('Rejected') };
  // An approval answers one hold on one scan. It cannot lift a block, or vouch for findings that came later.
  if (review && outcome === 'review' && review.scanId === scanId)
    return { admission: 'admitted', reasons: byReviewer('Approved') };
  return { admission: outcome, reasons: policyReasons };
}

/** A bundle is admitted only when it and all its members are. */
export function standingOf(evidence: Evidence): Standing {
  const own = ownStanding(evidence);
  if (own.admission === 'blocked' || own.admission === 'pending') return own;
  for (const [state, admission, wording] of MEMBER_STATES) {
    const members = evidence.members.filter((member) => member.admission === state).slice(0, 20);
    if (members.length === 0) continue;
    const reasons = members.map(({ ref }) => ({
      policyId: 'bundle.member',
      message: `Its member ${ref} is ${wording}.`,
    }));
    return { admission, reasons: own.admission === 'review' ? [...own.reasons, ...reasons] : reasons };
  }
  return own;
}
