interface Reason {
  policyId: string;
  message: string;
}

/** The fields of event data that the views read, across all event types. */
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
  decisionId?: string;
  callId?: string;
  sessionId?: string;
  ruled?: string;
  hazards?: string[];
  controls?: string[];
  facts?: { ref?: string; admission: string };
  offlineAt?: string;
  delegation?: { chain: string[] };
}

/** Turns an event type such as `capstan.policy.decision.made` into a title such as "Decision made". */
export const titleOf = (type: string): string =>
  type
    .split('.')
    .slice(2)
    .join(' ')
    .replace(/^./, (first) => first.toUpperCase());
