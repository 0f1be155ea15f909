import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { Choice, Form } from '../ui/form.js';
import { Page, useFilters } from '../ui/page.js';
import { Failure } from '../ui/states.js';
import { List } from '../ui/table.js';
import { Badge, Time } from '../ui/text.js';
import { useLiveTail, type Entry } from './live-tail.js';
import { titleOf, type EventData } from './wording.js';

const TEXT_FILTERS = {
  actor: 'Actor',
  action: 'Action',
  capability: 'Capability',
  policy: 'Policy id',
  type: 'Event type',
  decisionId: 'Decision id',
  traceId: 'Trace id',
  sessionId: 'Session id',
};
const OUTCOMES = ['allow', 'deny', 'approval_required', 'admitted', 'review', 'blocked', 'recalled'];

const toLocal = (instant: string | undefined): string =>
  instant === undefined ? '' : new Date(instant).toLocaleString('sv').replace(' ', 'T');
const dataIn = ({ data }: Entry): EventData => data ?? {};

export function Audit(): ReactNode {
  const [{ live, ...filters }, setFilters] = useFilters();
  const list = useList(['entries', filters], (page) => api.audit.entries(filters).page(page));
  const newest = list.data?.[0]?.index;
  const tail = useLiveTail(
    live && list.data
      ? new URLSearchParams({ ...filters, ...(newest === undefined ? {} : { after: String(newest) }) }).toString()
      : undefined,
  );
  const data = list.data && tail.entries.length > 0 ? [...tail.entries, ...list.data] : list.data;

  return (
    <Page
      title="Audit"
      lead="Every decision and change, in a signed log. Open an entry to check its proof."
      actions={
        <button aria-pressed={live !== undefined} onClick={() => setFilters({ live: live ? '' : 'true' })}>
          Live tail
        </button>
      }
    >
      <Form
        key={JSON.stringify(filters)}
        className="row filters"
        onSubmit={(value) =>
          setFilters(
            Object.fromEntries([
              ...Object.keys(TEXT_FILTERS).map((name) => [name, value(name)] as const),
              ...['since', 'until'].map((name) => [name, value(name) && new Date(value(name)).toISOString()] as const),
            ]),
          )
        }
      >
        <Choice
          label="Outcome"
          value={filters.outcome}
          options={[['', 'Every outcome'], ...OUTCOMES]}
          onChange={(outcome) => setFilters({ outcome })}
        />
        {Object.entries(TEXT_FILTERS).map(([name, label]) => (
          <input key={name} name={name} aria-label={label} placeholder={label} defaultValue={filters[name]} />
        ))}
        <span className="row">
          <label className="row">
            From <input name="since" type="datetime-local" defaultValue={toLocal(filters.since)} />
          </label>
          <label className="row">
            until <input name="until" type="datetime-local" defaultValue={toLocal(filters.until)} />
          </label>
          <button>Filter</button>
          {Object.keys(filters).length > 0 && <Link to="/audit">Clear</Link>}
        </span>
      </Form>
      {tail.isBroken && (
        <Failure error={new Error('The live tail has stopped. Switch it off and on to start it again.')} />
      )}
      <List
        label="Entries"
        of={{ ...list, data }}
        empty="No entry fits these filters."
        columns={[
          ['Entry', ({ index }) => <Link to={`/audit/${index}`}>#{index}</Link>, 90],
          ['Time', ({ time }) => <Time at={time} exact />, 170],
          ['Event', ({ type }) => titleOf(type), 170],
          [
            'Outcome',
            (entry) => {
              const { outcome, admission, scan } = dataIn(entry);
              const value = outcome ?? admission ?? scan?.verdict;
              return value !== undefined && <Badge value={value} />;
            },
            135,
          ],
          ['Actor', (entry) => dataIn(entry).principal?.id ?? entry.actor.replace(/^Client:/, ''), 160],
          ['Action', (entry) => dataIn(entry).action, 135],
          ['Subject', (entry) => dataIn(entry).resource?.id ?? entry.subject],
        ]}
      />
    </Page>
  );
}
