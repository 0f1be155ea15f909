import type * as Api from '@capstan/api';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';

export const ACTIONS = [
  'call_tool',
  'run_command',
  'read_file',
  'write_file',
  'fetch_url',
  'get_prompt',
  'read_resource',
  'return_result',
  'call_model',
  'install',
  'admit',
  'review_span',
];
export const PRINCIPAL_TYPES = ['Client', 'THVGroup'];
export const RESOURCE_TYPES = [
  'Tool',
  'MCP',
  'Command',
  'File',
  'Url',
  'Prompt',
  'Resource',
  'Model',
  'Capability',
  'Source',
];

export type Attribute = Api.PolicyAttribute;

/** The attributes that policies can read. Undefined while they load. */
export const useAttributes = (): Attribute[] | undefined =>
  useData(['attributes'], () => api.policyAttributes().page()).data?.items;

export const EFFECTS = {
  permit: 'Allow',
  forbid: 'Deny',
  approve: 'Hold for approval',
  warn: 'Allow, and warn',
  mark: 'Label the session',
  redact: 'Mask the result',
} as const;

export const REDACTIONS = {
  'secrets, personalData': 'secrets and personal data',
  secrets: 'secrets',
  personalData: 'personal data',
} as const;

/** What a rule's `@redact` names, however it is spelled. Without one, both are masked. */
export function redactionOf({ redact = '' }: Record<string, string>): keyof typeof REDACTIONS {
  const [secrets, personalData] = [redact.includes('secrets'), redact.includes('personalData')];
  return secrets === personalData ? 'secrets, personalData' : secrets ? 'secrets' : 'personalData';
}
