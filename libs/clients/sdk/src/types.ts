// Copies of the API's types, so that the published declarations need no other package. capstan.ts fails to compile if
// they become incompatible with the originals.

export interface DecisionRequest {
  /** Used only if the caller is an enforcer or an admin. Otherwise the caller is the principal. */
  principal?: {
    type: string;
    id: string;
    attributes?: Record<string, unknown>;
    groups?: string[];
    unknownGroups?: string;
  };
  action: string;
  resource: { type: string; id: string; attributes?: Record<string, unknown> };
  context?: Record<string, unknown>;
  /** Your name for the conversation that the call is in. Policies can decide by what it did before. */
  session?: string;
}

export interface Reason {
  policyId: string;
  message: string;
}

export interface Obligation {
  id: string;
  duty: string;
  assignee: string;
  dueAt: string;
}

export interface Decision {
  id: string;
  outcome: 'allow' | 'deny' | 'approval_required';
  reasons: Reason[];
  warnings: Reason[];
  policyVersion: string;
  approvalId?: string;
  obligations?: Obligation[];
  /** What to mask in the result before the agent sees it. `guard` does that for you. */
  redact?: ('secrets' | 'personalData')[];
}

export interface Standing {
  subject: string;
  agent?: { owner: string; stage: string; trust: number; tier: string };
  delegation?: { chain: string[]; scope: string[]; expiresAt: string };
  lockout?: Reason;
  limits: { id: string; unit: string; limit: number; seconds: number; used: number }[];
  obligations: (Obligation & { status: string })[];
}

export interface PassportTerms {
  /** Entries such as `call_tool`, `call_tool:search` or `read_file:/repo/*`. */
  scope: string[];
  /** Default: 900. */
  seconds?: number;
}

export interface EventFilter {
  type?: string;
  actor?: string;
  action?: string;
  outcome?: string;
  capability?: string;
  policy?: string;
  sessionId?: string;
}

export interface JournalEntry {
  /** The entry's position in the audit log. Pass it as `after` to resume. */
  index: number;
  id: string;
  type: string;
  time: string;
  actor: string;
  subject?: string;
  data?: unknown;
}
