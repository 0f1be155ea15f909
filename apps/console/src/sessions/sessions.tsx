import { Fragment, type ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { Form } from '../ui/form.js';
import { Page, pathTo, useFilters } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Plain, Time } from '../ui/text.js';
import { Label, labelsOf } from './labels.js';

const FILTERS = { principal: 'Principal', name: 'Name', label: 'Label' };

export function Sessions(): ReactNode {
  const [{ principal, name, label }, setFilters] = useFilters();
  const filters: Partial<Record<string, string>> = { principal, name, label };
  const sessions = useList(['sessions', filters], (page) => api.sessions.list(filters).page(page), { everyMs: 5000 });
  return (
    <Page
      title="Sessions"
      lead="Each is one conversation of an agent. Policies label it by what it has read, and decide its later calls by those labels."
      actions={<Link to="/sessions/report">What the data-flow pack would have held</Link>}
    >
      <Form
        key={JSON.stringify(filters)}
        className="row filters"
        onSubmit={(value) => setFilters(Object.fromEntries(Object.keys(FILTERS).map((each) => [each, value(each)])))}
      >
        {Object.entries(FILTERS).map(([each, text]) => (
          <input key={each} name={each} aria-label={text} placeholder={text} defaultValue={filters[each]} />
        ))}
        <button>Filter</button>
      </Form>
      <List
        label="Sessions"
        of={sessions}
        empty={(principal ?? name ?? label) ? 'No session fits these filters.' : 'No agent has had a session yet.'}
        columns={[
          [
            'Session',
            (each) => (
              <Link to={pathTo('sessions', each.id)}>
                <Plain text={each.name ?? 'Unnamed'} />
              </Link>
            ),
            220,
          ],
          ['Who', (each) => each.principal, 140],
          [
            'Labels',
            (each) =>
              labelsOf(each).map((own) => (
                <Fragment key={own.label}>
                  <Label {...own} />{' '}
                </Fragment>
              )),
            300,
          ],
          ['Calls', ({ calls }) => calls.toLocaleString('en'), 80],
          ['Last call', ({ lastSeenAt }) => <Time at={lastSeenAt} />, 120],
        ]}
      />
    </Page>
  );
}
