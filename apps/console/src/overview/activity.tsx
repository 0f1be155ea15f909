import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { Choice } from '../ui/form.js';
import { Card, useFilters } from '../ui/page.js';
import { Empty, Loaded } from '../ui/states.js';
import { Bars, OutcomesOverTime, type Period } from './charts.js';

const DAY: Period = { seconds: 3600, steps: 24 };
const PERIODS = new Map<string, Period>([
  ['hour', { seconds: 120, steps: 30 }],
  ['day', DAY],
  ['week', { seconds: 21_600, steps: 28 }],
  ['month', { seconds: 86_400, steps: 30 }],
]);
const type = 'capstan.policy.decision.made';

export function Activity(): ReactNode {
  const [{ period: name = 'day' }, setFilters] = useFilters();
  const period = PERIODS.get(name) ?? DAY;
  const countsBy = (by: 'outcome' | 'policy', outcome?: string) => () => {
    const since = new Date(
      (Math.floor(Date.now() / 1000 / period.seconds) - period.steps + 1) * period.seconds * 1000,
    ).toISOString();
    return api.audit.counts({
      type,
      by,
      outcome,
      since,
      intervalSeconds: by === 'outcome' ? period.seconds : period.seconds * period.steps,
    });
  };
  const decisions = useData(['decisions', name], countsBy('outcome'), { everyMs: 30_000 });
  const denials = useData(['denials', name], countsBy('policy', 'deny'), { everyMs: 30_000 });
  return (
    <div className="columns wide-first">
      <Card
        title="Decisions"
        actions={
          <Choice
            label="Period"
            value={name}
            options={[...PERIODS.keys()].map((each) => [each, `Last ${each}`] as const)}
            onChange={(value) => setFilters({ period: value })}
          />
        }
      >
        <Loaded query={decisions}>
          {({ items }) =>
            items.length > 0 ? (
              <OutcomesOverTime counts={items} period={period} />
            ) : (
              <Empty>Nothing was decided in this period.</Empty>
            )
          }
        </Loaded>
      </Card>
      <Card title="Top denials">
        <Loaded query={denials}>
          {({ items }) => {
            const totals = new Map<string, number>();
            for (const { value = '', count } of items) totals.set(value, (totals.get(value) ?? 0) + count);
            const bars = [...totals]
              .sort(([, a], [, b]) => b - a)
              .slice(0, 8)
              .map(([policy, value]) => ({
                label: policy,
                value,
                tone: 'bad',
                to: `/audit?${new URLSearchParams({ policy, outcome: 'deny' })}`,
              }));
            return bars.length > 0 ? <Bars bars={bars} /> : <Empty>Nothing was denied in this period.</Empty>;
          }}
        </Loaded>
      </Card>
    </div>
  );
}
