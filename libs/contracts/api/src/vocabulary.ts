// The fixed values of the API. This file imports nothing, so a library can use them without loading every schema.

export const KINDS = ['skill', 'agent', 'command', 'rule', 'hook', 'mcp-server', 'bundle'] as const;
export type Kind = (typeof KINDS)[number];

/** Set by a version's publisher. */
export const STATUSES = ['active', 'deprecated', 'deleted'] as const;

/** Whether the organisation lets a version be served. Set by policy, a review or a recall. */
export const ADMISSIONS = ['pending', 'admitted', 'review', 'blocked', 'recalled'] as const;

/** Of a finding, worst first. */
export const SEVERITIES = ['critical', 'high', 'medium', 'low', 'info'] as const;

/** Of a scan. */
export const VERDICTS = ['pass', 'review', 'block'] as const;

export const NAMESPACE_PATTERN = /^[a-zA-Z0-9][a-zA-Z0-9.-]{0,199}$/;
export const VERSION_PATTERN = /^(?!latest$)[A-Za-z0-9][A-Za-z0-9._+-]{0,199}$/;
