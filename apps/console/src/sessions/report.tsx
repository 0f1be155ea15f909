import type * as Api from '@capstan/api';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { Choice, inDays } from '../ui/form.js';
import { Page, pathTo, useFilters } from '../ui/page.js';
import { Empty, Loaded } from '../ui/states.js';
import { Table } from '../ui/table.js';
import { count, Plain, Time } from '../ui/text.js';

const PERIODS = [
  ['1', 'The last day'],
  ['7', 'The last 7 days'],
  ['30', 'The last 30 days'],
  ['90', 'The last 90 days'],
] as const;

function Groups({ title, groups }: { title: string; groups: Api.DataFlowReport['rules'] }): ReactNode {
  return (
    <Table
      label={`By ${title.toLowerCase()}`}
      rows={groups}
      empty="There are none."
      columns={[
        [title, ({ name }) => name],
        ['Calls', ({ calls }) => calls.toLocaleString('en'), 70],
        ['Sessions', ({ sessions }) => sessions.toLocaleString('en'), 90],
        [
          'Latest sessions',
          ({ sessionIds }) =>
            sessionIds.slice(0, 2).map((id) => (
              <span key={id}>
                <Link to={pathTo('sessions', id)}>{id.slice(0, 8)}</Link>{' '}
              </span>
            )),
          160,
        ],
      ]}
    />
  );
}

function Findings({ seen, held, rules, principals, destinations, sessions, truncated }: Api.DataFlowReport): ReactNode {
  if (held.calls === 0)
    return (
      <Empty>
        It would have held none of {count(seen.calls, 'call')} in {count(seen.sessions, 'session')}.
      </Empty>
    );
  return (
    <>
      <section className="tiles" aria-label="Totals">
        <div className="tile">
          <strong>{held.sessions.toLocaleString('en')}</strong> of {count(seen.sessions, 'session')}
        </div>
        <div className="tile">
          <strong>{held.calls.toLocaleString('en')}</strong> of {count(seen.calls, 'call')}
        </div>
      </section>
      {truncated && <div className="notice warn">There is more than a report lists. Choose a shorter period.</div>}
      <Groups title="Destination" groups={destinations} />
      <Groups title="Rule" groups={rules} />
      <Groups title="Principal" groups={principals} />
      <Table
        label="Sessions"
        rows={sessions}
        empty="There are none."
        columns={[
          [
            'Session',
            ({ id, name }) => (
              <Link to={pathTo('sessions', id)}>
                <Plain text={name ?? 'Unnamed'} />
              </Link>
            ),
          ],
          ['Calls', ({ calls }) => calls.toLocaleString('en'), 70],
          ['Who', ({ principal }) => principal, 130],
          [
            'Latest call',
            ({ decisionId, time }) => (
              <Link to={pathTo('decisions', decisionId)}>
                <Time at={time} />
              </Link>
            ),
            120,
          ],
        ]}
      />
    </>
  );
}

export function DataFlowReport(): ReactNode {
  const [{ days: given }, setFilters] = useFilters();
  const days = PERIODS.find(([each]) => each === given)?.[0] ?? '7';
  const report = useData(['data-flow', days], () => api.sessions.report({ since: inDays(`-${days}`) }));
  return (
    <Page
      title="What would have been held"
      parent={['Sessions', '/sessions']}
      lead="Calls that the data-flow pack let through only because it was in observe mode. Read this before you enforce it."
      actions={<Choice label="Period" value={days} options={PERIODS} onChange={(next) => setFilters({ days: next })} />}
    >
      <Loaded query={report}>{(loaded) => <Findings {...loaded} />}</Loaded>
    </Page>
  );
}
