import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { Form } from '../ui/form.js';
import { Page, pathTo, useFilters } from '../ui/page.js';
import { Empty } from '../ui/states.js';
import { List } from '../ui/table.js';
import { Badge, Plain } from '../ui/text.js';

const QUESTIONS = {
  host: 'Contacts this host',
  command: 'Runs this program',
  variable: 'Reads this variable',
  path: 'Reads this path',
};

function Matches({ question }: { question: Record<string, string> }): ReactNode {
  const list = useList(['behaviour', question], (page) => api.byBehaviour(question).page(page));
  return (
    <List
      label="Versions"
      of={list}
      empty="No scan shows that."
      columns={[
        [
          'Capability',
          ({ ref, version }) => (
            <Link to={pathTo('catalog', `${ref}@${version}`)} title={ref}>
              <Plain text={ref} />
            </Link>
          ),
        ],
        ['Version', ({ version }) => version, 180],
        ['Verdict', ({ verdict }) => <Badge value={verdict} />, 100],
        ['Matched', ({ matched }) => Object.values(matched).flat().join(', ') || 'Unknown: its scan did not finish'],
      ]}
    />
  );
}

export function ByBehaviour(): ReactNode {
  const [filters, setFilters] = useFilters();
  const question = Object.fromEntries(
    Object.keys(QUESTIONS).flatMap((name) => (filters[name] ? [[name, filters[name]]] : [])),
  );
  return (
    <Page
      title="Behaviour"
      lead="Which versions contact a host, run a program, or read a variable or a path? * matches any text."
    >
      <Form
        className="row"
        onSubmit={(values) =>
          setFilters(Object.fromEntries(Object.keys(QUESTIONS).map((name) => [name, values(name)])))
        }
      >
        {Object.entries(QUESTIONS).map(([name, label]) => (
          <input
            key={name}
            className="grow"
            name={name}
            aria-label={label}
            placeholder={label}
            defaultValue={filters[name]}
          />
        ))}
        <button className="primary">Find</button>
      </Form>
      {Object.keys(question).length > 0 ? <Matches question={question} /> : <Empty>Ask one or more of these.</Empty>}
    </Page>
  );
}
