import type { Reason, Review } from '@capstan/api';
import type { Admission } from '@capstan/capability';

/** Everything that bears on a version's admission. */
export interface Evidence {
  /** What policy said of the version itself. */
  outcome: Admission;
  policyReasons: Reason[];
  /** Those of the latest scan's findings. */
  fingerprints: string[] | null;
  review: Review | null;
  /** The reason, where a recall binds its digest. */
  recall: string | null;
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

/** What a reviewer accepts by approving: the findings, and the policies that held the version for them. */
export function acceptable(fingerprints: string[], reasons: Reason[]): string[] {
  return [...fingerprints, ...reasons.map(({ policyId }) => `policy:${policyId}`)];
}

function ownStanding({ outcome, policyReasons, fingerprints, review }: Evidence): Standing {
  const byReviewer = (verb: string): Reason[] => [
    { policyId: 'review', message: `${verb} by ${review?.by ?? ''}: ${review?.reason ?? ''}` },
  ];
  if (review?.decision === 'reject') return { admission: 'blocked', reasons: byReviewer('Rejected') };
  // An approval cannot lift a block, or vouch for findings and holds that came later.
  const isCovered = (item: string): boolean => review?.accepted.includes(item) === true;
  if (review && outcome === 'review' && acceptable(fingerprints ?? [], policyReasons).every(isCovered))
    return { admission: 'admitted', reasons: byReviewer('Approved') };
  return { admission: outcome, reasons: policyReasons };
}

/** A bundle is admitted only when it and all its members are. */
export function standingOf(evidence: Evidence): Standing {
  if (evidence.recall !== null)
    return { admission: 'recalled', reasons: [{ policyId: 'recall', message: evidence.recall }] };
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
