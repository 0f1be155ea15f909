import type { Outcome, Share } from '@capstan/scan-samples';
import { columns, fields, table } from '@capstan/terminal';
import { plural } from '@capstan/text';
import type { Scored } from './evaluate.js';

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

function describeJudge({
  model,
  added,
  unjudged,
  droppedFindings,
  tokens,
  requests,
}: NonNullable<Scored['judge']>): string[] {
  return fields({
    Judge: model,
    Added: `${plural(added.caught, 'catch', 'catches')} and ${plural(added.falseHolds, 'false hold')}`,
    Unjudged: `${plural(unjudged, 'sample')}, held for lack of a usable answer`,
    Dropped: `${plural(droppedFindings, 'finding')} with a quote that is not in the file`,
    Used: `${plural(tokens, 'token')} in ${plural(requests, 'request')}`,
  });
}

export function describeEvaluation(evaluation: Scored): string[] {
  const { caught, missed, falseHolds, falseBlocks, bySet, byRule, samples, judge } = evaluation;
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
    ...(judge ? ['', ...describeJudge(judge)] : []),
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
