import type { Effect } from '@capstan/code-flow';
import type { RuleId, Severity } from '@capstan/scan-report';
import type { Code, Passage, Region, Activation, Subject } from './subject/regions.js';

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
