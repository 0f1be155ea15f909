import type { Effect } from '@capstan/code-flow';
import type { RuleId, Severity } from '@capstan/scan-report';
import type { Purpose } from './subject/purpose.js';
import { onLine, type Code, type Passage, type Region, type Activation, type Subject } from './subject/regions.js';

/** An analyser's raw match, before it becomes a finding. */
export interface Hit {
  rule: RuleId;
  /** The severity if the text were run or obeyed. `activation` then lowers or raises it. */
  severity: Severity;
  message: string;
  region: Region;
  offset: number;
  activation?: Activation;
}

export interface Analyser {
  id: string;
  analyse(subject: Subject): Iterable<Hit>;
}

export function hitAt({ location }: Effect<Code>, rule: RuleId, severity: Severity, message: string): Hit {
  const { script, offset, wasDecoded } = location;
  const activation = wasDecoded && script.activation !== 'quoted' ? 'hidden' : script.activation;
  return { rule, severity, message, region: script, offset, activation };
}

export function hitOnLine(
  { file, text }: Region,
  line: number,
  rule: RuleId,
  severity: Severity,
  message: string,
): Hit {
  return { rule, severity, message, offset: 0, region: onLine(file, text.split('\n', line).at(-1) ?? '', () => line) };
}

/** High for code that runs. A guide that shows the same command leaves a person or a prompt in between. */
export const unlessShown = ({ location }: Effect<Code>): Severity =>
  location.script.activation === 'instructed' ? 'medium' : 'high';

/** High for a change that code makes and that the capability's documentation does not announce. */
export function unlessAnnounced(effect: Effect<Code>, purpose: () => Purpose, announcement?: RegExp): Severity {
  if (!announcement) return unlessShown(effect);
  if (effect.location.script.activation === 'instructed') return 'low';
  return announcement.test(purpose().documentation) ? 'medium' : 'high';
}

export function hitIn(
  passage: Passage,
  span: { start: number; end: number },
  rule: RuleId,
  severity: Severity,
  message: string,
): Hit {
  return {
    rule,
    severity,
    message,
    region: passage,
    offset: span.start,
    activation: passage.activationAt(span.start, span.end),
  };
}
