import type * as Api from '@capstan/api';
import type { ReactNode } from 'react';
import { Link, useNavigate, useParams } from 'react-router';
import { api } from '../api/client.js';
import { useChange, useData, useList } from '../api/hooks.js';
import { useCan } from '../shell/identity.js';
import { Action } from '../ui/form.js';
import { Card, Facts, Page, useFilters } from '../ui/page.js';
import { Failure, Loaded } from '../ui/states.js';
import { List, Table } from '../ui/table.js';
import { Badge, count, Plain, Time } from '../ui/text.js';
import { healthOf } from './health.js';

type Run = Api.SyncRun;

const resultOf = ({ error, progress, counts }: Run): string | undefined =>
  error ??
  (counts
    ? Object.entries(counts)
        .filter(([, amount]) => amount > 0)
        .map(([what, amount]) => `${amount} ${what}`)
        .join(', ')
    : progress);

export function Source(): ReactNode {
  const [{ name = '' }, [{ run: chosen }], can, navigate] = [useParams(), useFilters(), useCan(), useNavigate()];
  const source = useData(['source', name], () => api.source(name), {
    everyMs: 1000,
  });
  const { lastRun } = source.data ?? {};
  const runs = useList(['runs', name], (page) => api.runs(name).page(page), {
    everyMs: 2000,
  });
  const summary = useData(['summary', name], () => api.catalogSummary(name), { everyMs: 2000 });
  const sync = useChange(() => api.syncSource(name));
  const { pending = 0, ...decided } = summary.data?.counts ?? {};
  const done = Object.values<number>(decided).reduce((a, b) => a + b, 0);
  const isSyncing = lastRun !== undefined && !lastRun.finishedAt;
  const shown = runs.data?.find(({ id, counts }) => (chosen === undefined ? counts !== undefined : id === chosen));

  const actions = can('publisher') && source.data && (
    <>
      <Action
        label="Remove"
        title={`Remove ${name}`}
        tone="danger"
        run={() => api.removeSource(name).then(() => navigate('/sources'))}
      >
        <p>What came from it is no longer served. Its versions and their records stay.</p>
      </Action>
      <button className="primary" disabled={isSyncing || sync.isPending} onClick={() => sync.mutate()}>
        Sync now
      </button>
    </>
  );
  return (
    <Page
      title={name}
      parent={['Sources', '/sources']}
      badges={source.data && <Badge value={healthOf(source.data).state} />}
      actions={actions}
    >
      {sync.error && <Failure error={sync.error} />}
      {(isSyncing || pending > 0) && (
        <div className="notice info" role="status">
          <span>
            <Plain
              text={
                isSyncing ? (lastRun.progress ?? 'Waiting for a sync worker') : `Scanning ${done} of ${done + pending}`
              }
            />
          </span>
          <progress aria-label="Progress" max={done + pending || 1} value={isSyncing ? undefined : done} />
        </div>
      )}
      <Loaded query={source}>
        {({ type, location, ref, path: part, namespace, nextRunAt, conditions }) => (
          <>
            <div className="columns">
              <Card title="Settings">
                <Facts
                  of={{
                    Type: type,
                    Location: location,
                    Revision: ref,
                    Path: part,
                    Namespace: namespace,
                    'Next sync': <Time at={nextRunAt} />,
                  }}
                />
              </Card>
              <Card
                title="State"
                actions={
                  <Link to={`/catalog?${new URLSearchParams({ source: name, all: 'true' })}`}>Show in the catalog</Link>
                }
              >
                <Facts
                  of={Object.fromEntries(
                    conditions.map((each) => [
                      each.type,
                      <>
                        <Badge value={each.status ? 'ready' : 'failed'}>{each.status ? 'yes' : 'no'}</Badge>{' '}
                        <Plain text={each.message} />
                      </>,
                    ]),
                  )}
                />
                <div className="row">
                  {Object.entries<number>(decided).map(
                    ([admission, amount]) =>
                      amount > 0 && (
                        <Badge key={admission} value={admission}>
                          {amount} {admission === 'review' ? 'held' : admission}
                        </Badge>
                      ),
                  )}
                </div>
              </Card>
            </div>
            <h2>Runs</h2>
            <List
              label="Runs"
              of={runs}
              empty="It has not run yet."
              columns={[
                ['Started', ({ createdAt }) => <Time at={createdAt} exact />, 170],
                ['Status', ({ status }) => <Badge value={status} />, 110],
                ['Trigger', ({ trigger }) => trigger, 100],
                ['Reason', ({ reason }) => reason, 130],
                ['Result', resultOf],
                ['Commit', ({ commit }) => commit?.replace('sha256:', '').slice(0, 10), 120],
                [
                  'Problems',
                  ({ id, problems }) =>
                    problems.length > 0 && (
                      <Link to={`?run=${id}`} replace>
                        {count(problems.length, 'problem')}
                      </Link>
                    ),
                  130,
                ],
              ]}
            />
            {shown && (
              <>
                <h2>
                  Problems in the run of <Time at={shown.createdAt} exact />
                </h2>
                <Table
                  label="Problems"
                  rows={shown.problems}
                  empty="Every file was read without a problem."
                  columns={[
                    ['Severity', ({ severity }) => <Badge value={severity} />, 100],
                    ['File', ({ file, line }) => (line === undefined ? file : `${file}:${line}`), 380],
                    ['Message', ({ message }) => message],
                  ]}
                />
              </>
            )}
          </>
        )}
      </Loaded>
    </Page>
  );
}
