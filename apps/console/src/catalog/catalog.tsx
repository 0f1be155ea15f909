import { useEffect, useState, type ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { STAFF, useCan } from '../shell/identity.js';
import { useSources } from '../sources/health.js';
import { Choice, Form } from '../ui/form.js';
import { Page, pathTo, useFilters } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Plain } from '../ui/text.js';
import { pinned, State } from './version.js';

const KINDS = ['skill', 'agent', 'command', 'rule', 'hook', 'mcp-server', 'bundle'] as const;
const TYPING_MS = 200;

interface Filters {
  q?: string;
  kind?: string;
  source?: string;
  tag?: string;
  all?: string;
}

function CapabilityList({ kind: given, source, tag, all }: Filters): ReactNode {
  const kind = KINDS.find((each) => each === given);
  const list = useList(['capabilities', kind, source, tag, all], (page) =>
    api.capabilities({ kind, source, tag, all }).page(page),
  );
  return (
    <List
      label="Capabilities"
      of={list}
      empty={(kind ?? source ?? tag) === undefined ? 'Nothing is admitted yet.' : 'Nothing fits these filters.'}
      columns={[
        [
          'Name',
          (item) => (
            <Link to={pathTo('catalog', all === undefined ? item.ref : pinned(item))} title={item.name}>
              <Plain text={item.name} />
            </Link>
          ),
          230,
        ],
        ['Kind', (item) => item.kind, 100],
        ['State', (item) => <State of={item} />, 110],
        ['Description', ({ description }) => description],
        ['Namespace', (item) => item.namespace, 240],
        ['Installs', ({ installs }) => installs, 80],
      ]}
    />
  );
}

function Results({ q = '', kind: given, source, tag }: Filters): ReactNode {
  const kind = [...KINDS, 'tool' as const].find((each) => each === given);
  const list = useList(['search', q, kind, source, tag], () => api.search(q, { kind, source, tag, limit: 50 }));
  return (
    <List
      label="Results"
      of={list}
      empty="Nothing that is admitted fits this search."
      columns={[
        [
          'Name',
          ({ ref, name }) => (
            <Link to={pathTo('catalog', ref)} title={name}>
              <Plain text={name} />
            </Link>
          ),
          260,
        ],
        ['Kind', (item) => item.kind, 100],
        ['Description', ({ description }) => description],
        ['Reference', ({ ref }) => ref, 320],
      ]}
    />
  );
}

export function Catalog(): ReactNode {
  const [filters, setFilters] = useFilters();
  const isStaff = useCan()(...STAFF);
  const sources = useSources(isStaff).data ?? [];
  const [typed, setTyped] = useState<{ q?: string; tag?: string }>();
  useEffect(() => {
    if (!typed) return undefined;
    const timer = setTimeout(() => {
      setFilters(typed);
      setTyped(undefined);
    }, TYPING_MS);
    return () => clearTimeout(timer);
  });
  const isSearch = Boolean(filters.q?.trim());
  const text = (name: 'q' | 'tag', label: string, className: string): ReactNode => (
    <input
      className={className}
      type="search"
      aria-label={label}
      placeholder={label}
      defaultValue={filters[name]}
      onChange={({ target }) => setTyped({ ...typed, [name]: target.value })}
    />
  );

  return (
    <Page
      title="Catalog"
      lead="Skills, plugins, rules and MCP servers. Search finds what is admitted, by meaning and by name."
    >
      <Form className="row" onSubmit={() => undefined}>
        {text('q', 'Search by what it does', 'grow')}
        <Choice
          label="Kind"
          value={filters.kind}
          options={[['', 'Every kind'], ...KINDS, ...(isSearch ? ['tool'] : [])]}
          onChange={(kind) => setFilters({ kind })}
        />
        {isStaff && (
          <Choice
            label="Source"
            value={filters.source}
            options={[['', 'Every source'], ...sources.map(({ name }) => [name, name] as const)]}
            onChange={(source) => setFilters({ source })}
          />
        )}
        {text('tag', 'Tag', 'short')}
        {isStaff && (
          <Choice
            label="State"
            disabled={isSearch}
            value={isSearch ? '' : filters.all}
            options={[
              ['', 'Admitted'],
              ['true', 'Every state'],
            ]}
            onChange={(all) => setFilters({ all })}
          />
        )}
      </Form>
      {isSearch ? <Results {...filters} /> : <CapabilityList {...filters} />}
    </Page>
  );
}
