import type { FlowTest, Hazard } from '@capstan/action-facts';
import type { Mode, SessionFacts } from '@capstan/api';
import type { AccessRequest, CapabilityFacts } from '../request.js';

/** A shell command, or a request with what the registry would know of it. */
export type Case =
  | string
  | (Pick<AccessRequest, 'action' | 'resource' | 'context'> & {
      stage?: string;
      facts?: CapabilityFacts;
      session?: Partial<SessionFacts>;
    });

export interface PackRule {
  id: string;
  effect: 'forbid' | 'approve' | 'warn' | 'mark';
  /** What a rule that marks gives the session. */
  label?: string;
  reason: string;
  /** NIST SP 800-53 controls, and entries of the OWASP Top 10 for Agentic Applications. */
  controls: string;
  actions?: string[];
  /** A test in `context.flow` that must hold besides `when`. Other requests skip the rule, and need no session. */
  flow?: FlowTest;
  when?: string;
  /** The rule's default mode, if that is not `enforce`. */
  mode?: Mode;
  catches: Case[];
  passes: Case[];
}

export interface Pack {
  id: string;
  title: string;
  /** The mode of the whole pack until an admin sets one. */
  mode?: Mode;
  rules: PackRule[];
}

const ACTS = ['call_tool', 'run_command', 'read_file', 'write_file', 'fetch_url'];
const SEVERITIES = { forbid: 'critical', approve: 'high', warn: 'low', mark: 'low' };

export const hazard = (name: Hazard): string => `context.hazards.contains("${name}")`;

export const reading = (path: string): Case => ({ action: 'read_file', resource: { type: 'File', id: path } });
export const writing = (path: string): Case => ({ action: 'write_file', resource: { type: 'File', id: path } });
export const fetching = (url: string): Case => ({ action: 'fetch_url', resource: { type: 'Url', id: url } });
export const calling = (tool: string, args: object = {}, facts?: CapabilityFacts): Exclude<Case, string> => ({
  action: 'call_tool',
  resource: { type: 'Tool', id: tool },
  context: { arguments: args },
  facts,
});

/** A pack rule as Cedar text. */
export function textOfRule({ id, effect, label, reason, controls, actions = ACTS, flow, when }: PackRule): string {
  const mapping = controls
    .split(' ')
    .map((control) => `${control.startsWith('ASI') ? 'OWASP' : 'NIST-800-53'}:${control}`);
  return [
    `@id("${id}")`,
    `@reason(${JSON.stringify(reason)})`,
    `@severity("${SEVERITIES[effect]}")`,
    `@control("${mapping.join(', ')}")`,
    ...(effect === 'forbid' ? [] : [`@decision("${effect}")`]),
    ...(label === undefined ? [] : [`@label("${label}")`]),
    `forbid (principal, action in [${actions.map((action) => `Action::"${action}"`).join(', ')}], resource)`,
    `when { ${[flow && `context.flow.${flow}`, when].filter(Boolean).join('\n  && ')} };\n`,
  ].join('\n');
}
