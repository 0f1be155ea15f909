import { createHash, hash } from 'node:crypto';
import type { AuditFilter } from '@capstan/api';
import type { CapstanEvent } from '@capstan/events';
import { storable, truncate } from '@capstan/text';

export const TERM_FIELDS = [
  'type',
  'actor',
  'action',
  'outcome',
  'capability',
  'policy',
  'control',
  'subject',
  'sessionId',
  'observed',
] as const;

/** A filter with the terms that only this service asks for. */
export type TermFilter = AuditFilter & { observed?: string };

/** The value of `observed` for a decision that the `data-flow` pack would have held or denied. */
export const OBSERVED_FLOW = 'data-flow';
export const isDataFlowRule = (policyId: unknown): boolean => String(policyId).startsWith(`${OBSERVED_FLOW}.`);

/**
 * Marks a skill that was loaded through the gateway. That install lasts for one conversation and has no install record.
 */
export const LOADED_TERM = 'loaded:gateway';

const MAX_VALUE_LENGTH = 300;
const NEEDS_CARE = /[\p{Cc}\p{Cs}]/u;

type Members = Partial<Record<string, unknown>>;
const membersOf = (value: unknown): Members => (typeof value === 'object' && value !== null ? value : {});
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/**
 * Builds a `field:value` index term: short enough to index, and free of the control characters that separate values on
 * their way to PostgreSQL.
 */
export function termOf(field: string, value: string): string {
  if (value.length <= MAX_VALUE_LENGTH && !NEEDS_CARE.test(value)) return `${field}:${value}`;
  const digest = createHash('sha256').update(value).digest('hex').slice(0, 16);
  return `${field}:${truncate(storable(value).replace(/\p{Cc}/gu, ' '), MAX_VALUE_LENGTH)}#${digest}`;
}

/** Sixteen bytes that stand for an id within a workspace, in a form that PostgreSQL reads as a UUID. */
export const keyOf = (workspace: string, id: string): string => hash('sha256', `${workspace} ${id}`).slice(0, 32);

function spellingsOf(reference: string, version: unknown): string[] {
  const ref = reference.replace(/@[^/]*$/, '');
  const pinned = ref === reference && typeof version === 'string' ? `${ref}@${version}` : reference;
  return [ref, pinned].flatMap((each) => [each, each.replace(/^[a-z-]+:/, ''), each.replace(/^.*\//, '')]);
}

export function outcomeOf(data: unknown): unknown {
  const { outcome, admission, scan, status, decision } = membersOf(data);
  return outcome ?? admission ?? membersOf(scan).verdict ?? status ?? decision;
}

/** The index terms by which filters find an event. */
export function termsOf({ type, actor, subject, data: given }: CapstanEvent): string[] {
  const terms = new Set<string>();
  const add = (field: (typeof TERM_FIELDS)[number], value: unknown): void => {
    if (typeof value === 'string') terms.add(termOf(field, value));
  };
  const data = membersOf(given);
  const [principal, facts, resource] = [membersOf(data.principal), membersOf(data.facts), membersOf(data.resource)];
  add('type', type);
  add('actor', actor);
  if (typeof principal.id === 'string') add('actor', `${String(principal.type)}:${principal.id}`);
  // What was done on a person's behalf is found under the person too.
  for (const holder of listOf(membersOf(data.delegation).chain)) add('actor', `Client:${String(holder)}`);
  add('subject', subject);
  add('action', data.action);
  add('outcome', outcomeOf(data));
  if (data.action === 'install' && membersOf(data.context).harness === 'gateway') terms.add(LOADED_TERM);
  const ref = data.ref ?? facts.ref ?? (resource.type === 'Capability' ? resource.id : undefined);
  if (typeof ref === 'string')
    for (const spelling of spellingsOf(ref, data.version ?? facts.version)) add('capability', spelling);
  // For a gateway's call, `serves` names the catalog server behind the backend.
  const { serves } = membersOf(resource.attributes);
  if (typeof serves === 'string') for (const spelling of spellingsOf(serves, undefined)) add('capability', spelling);
  for (const reason of [...listOf(data.reasons), ...listOf(data.warnings)]) add('policy', membersOf(reason).policyId);
  for (const control of listOf(data.controls)) add('control', control);
  // An entry's terms never change, so these are only for events with a session, which 0.1.0 did not write.
  if (typeof data.sessionId === 'string') {
    add('sessionId', data.sessionId);
    if (listOf(membersOf(data.observed).reasons).some((reason) => isDataFlowRule(membersOf(reason).policyId)))
      add('observed', OBSERVED_FLOW);
  }
  return [...terms];
}

export function termsWanted(filter: TermFilter): string[] {
  // People write a principal as Cedar does, or by its id alone.
  const actor = filter.actor?.replace(/^(?!\w+:)/, 'Client:').replace(/^(\w+)::"?(.*?)"?$/, '$1:$2');
  const values = { ...filter, actor, sessionId: filter.sessionId?.toLowerCase() };
  return TERM_FIELDS.flatMap((field) => (values[field] === undefined ? [] : termOf(field, values[field])));
}
