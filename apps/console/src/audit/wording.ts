interface Reason {
  policyId: string;
  message: string;
}

/** The members that views read, of any event. */
export interface EventData {
  outcome?: string;
  admission?: string;
  scan?: { verdict: string };
  action?: string;
  principal?: { id?: string };
  resource?: { type?: string; id?: string };
  reasons?: Reason[];
  warnings?: Reason[];
  policyVersion?: string;
  approvalId?: string;
  ruled?: string;
  hazards?: string[];
  controls?: string[];
  facts?: { ref?: string; admission: string };
  offlineAt?: string;
  delegation?: { chain: string[] };
}

/** `capstan.policy.decision.made` as "Decision made". */
export const titleOf = (type: string): string =>
  type
    .split('.')
    .slice(2)
    .join(' ')
    .replace(/^./, (first) => first.toUpperCase());
