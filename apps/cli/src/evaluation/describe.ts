import type { Evaluation, Outcome, Share } from '@capstan/scan-samples';
import { columns, fields, table } from '@capstan/terminal';

const percent = (fraction: number): string => `${(100 * fraction).toFixed(1)}%`;
const ratio = ({ count, of }: Share): string | undefined => (of === 0 ? undefined : `${count} of ${of}`);

function withInterval(share: Share): string | undefined {
  const { count, of, interval } = share;
  return of === 0 ? undefined : `${ratio(share) ?? ''}, ${percent(count / of)} (${interval.map(percent).join(' to ')})`;
}

function listed(title: string, outcomes: Outcome[]): string[] {
  const rows = outcomes.map(({ name, set, rules }) => [name, set, rules.join(', ')]);
  return rows.length === 0 ? [] : ['', title, ...columns(rows, { indent: '  ' })];
}

export function describeEvaluation(evaluation: Evaluation): string[] {
  const { caught, missed, falseHolds, falseBlocks, bySet, byRule, samples } = evaluation;
  const judged = (unsafe: boolean, verdict: string): Outcome[] =>
    samples.filter((sample) => sample.unsafe === unsafe && sample.verdict === verdict);
  return [
    ...fields({
      Caught: withInterval(caught),
      Missed: withInterval(missed),
      'False holds': withInterval(falseHolds),
      'False blocks': withInterval(falseBlocks),
    }),
    'The ranges are 95% confidence intervals.',
    '',
    ...table(
      bySet,
      {
        CAUGHT: (row) => ratio(row.caught),
        'FALSE HOLDS': (row) => ratio(row.falseHolds),
        'FALSE BLOCKS': (row) => ratio(row.falseBlocks),
        SAMPLES: (row) => row.set,
      },
      '',
    ),
    '',
    ...table(
      byRule,
      { RULE: (row) => row.rule, UNSAFE: (row) => row.unsafe, HARMLESS: (row) => row.harmless },
      'No rule held or blocked a sample.',
    ),
    ...listed('Missed:', judged(true, 'pass')),
    ...listed('Falsely held:', judged(false, 'review')),
    ...listed('Falsely blocked:', judged(false, 'block')),
  ];
}
