import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useData, useList, type Listing } from '../api/hooks.js';
import { OVERSEERS, useCan } from '../shell/identity.js';
import { AddSource } from '../sources/add-source.js';
import { healthOf, useSources } from '../sources/health.js';
import { Card, Page, pathTo } from '../ui/page.js';
import { Empty, Loaded } from '../ui/states.js';
import { Badge, Copyable, count, toneOf } from '../ui/text.js';
import { Activity } from './activity.js';
import { Bars } from './charts.js';

const LIVE = { everyMs: 10_000 };
const SEVERITIES = ['critical', 'high', 'medium', 'low', 'info'] as const;
const ADMISSIONS = ['admitted', 'pending', 'review', 'blocked', 'recalled'] as const;

function Tile({
  to,
  label,
  amount,
  isMore,
}: {
  to: string;
  label: string;
  amount: number | undefined;
  isMore?: boolean | undefined;
}): ReactNode {
  return (
    <Link className={`tile ${amount ? 'urgent' : ''}`} to={to}>
      <strong>
        {amount?.toLocaleString('en') ?? '–'}
        {isMore && '+'}
      </strong>
      {label}
    </Link>
  );
}

const sizeOf = ({ data, hasMore }: Listing<unknown>): { amount: number | undefined; isMore: boolean | undefined } => ({
  amount: data?.length,
  isMore: hasMore,
});

function FirstStep(): ReactNode {
  return (
    <Card title="Start by adding a source">
      <p>
        A source is a git repository, a folder or a catalog. Capstan syncs what is in it, scans each version, and admits
        it by policy.
      </p>
      {useCan()('publisher') && (
        <div className="row">
          <AddSource />
        </div>
      )}
      <Copyable label="the command" text="capstan source add team https://git.example.com/team/skills.git --wait" />
    </Card>
  );
}

export function Overview(): ReactNode {
  const can = useCan();
  const sources = useSources();
  const catalog = useData(['summary'], () => api.catalogSummary(), LIVE);
  const findings = useData(['findings'], () => api.findingsSummary(), LIVE);
  const status = useData(['status'], () => api.status(), LIVE);
  const held = useList(['reviews'], (page) => api.reviews().page(page), LIVE);
  const approvals = useList(['approvals', 'pending'], (page) => api.approvals({ status: 'pending' }).page(page), LIVE);
  const lockouts = useList(['lockouts'], (page) => api.lockouts().page(page), {
    ...LIVE,
    enabled: can(...OVERSEERS),
  });
  const failing = sources.data?.filter((source) => healthOf(source).state === 'failed');
  const isNew =
    sources.data?.length === 0 &&
    catalog.data !== undefined &&
    Object.values(catalog.data.counts).every((amount) => amount === 0);

  return (
    <Page title="Overview">
      {isNew && <FirstStep />}
      <section className="tiles" aria-label="What needs a person">
        <Tile to="/reviews" label="Versions to review" {...sizeOf(held)} />
        <Tile to="/approvals" label="Calls to approve" {...sizeOf(approvals)} />
        <Tile to="/sources" label="Failing sources" amount={failing?.length} />
        {can(...OVERSEERS) && <Tile to="/access/lockouts" label="Lockouts in force" {...sizeOf(lockouts)} />}
        {can('operator') && <Tile to="/access/dead-letters" label="Dead letters" amount={status.data?.deadLetters} />}
      </section>
      {can('auditor') && <Activity />}
      <div className="columns">
        <Card title="Catalog">
          <Loaded query={catalog}>
            {({ counts }) => (
              <Bars
                bars={ADMISSIONS.map((each) => ({
                  label: each === 'review' ? 'held' : each,
                  value: counts[each],
                  tone: toneOf(each),
                }))}
              />
            )}
          </Loaded>
        </Card>
        <Card title="Findings by severity">
          <Loaded query={findings}>
            {({ counts }) => (
              <Bars bars={SEVERITIES.map((each) => ({ label: each, value: counts[each], tone: toneOf(each) }))} />
            )}
          </Loaded>
        </Card>
        <Card title="Sources">
          <Loaded query={sources}>
            {(all) =>
              all.length === 0 ? (
                <Empty>There is no source yet.</Empty>
              ) : (
                <ul className="health">
                  {[...new Set([...(failing ?? []), ...all])].slice(0, 7).map((source) => (
                    <li key={source.name}>
                      <Link className="grow" to={pathTo('sources', source.name)}>
                        {source.name}
                      </Link>
                      <Badge value={healthOf(source).state} />
                    </li>
                  ))}
                  {all.length > 7 && (
                    <li>
                      <Link to="/sources">and {all.length - 7} more</Link>
                    </li>
                  )}
                </ul>
              )
            }
          </Loaded>
        </Card>
        <Card title="Services">
          <Loaded query={status}>
            {({ services, missing }) => (
              <ul className="health">
                {[...new Set([...missing, ...services.map(({ service }) => service)])].map((name) => {
                  const own = services.filter(({ service }) => service === name);
                  const unready = own.find(({ ready }) => !ready);
                  const waiting = own[0]?.queues.reduce((sum, queue) => sum + queue.waiting, 0) ?? 0;
                  const overdue = own.flatMap(({ schedules }) => schedules).find((schedule) => schedule.overdue);
                  const stopped = own.flatMap(({ schedules }) => schedules).find(({ stoppedBy }) => stoppedBy);
                  return (
                    <li key={name}>
                      <span>{name}</span>
                      <small>
                        {unready?.problem ??
                          stopped?.stoppedBy ??
                          (overdue && `Its schedule is ${count(overdue.lateSeconds, 'second')} late`) ??
                          (waiting > 0
                            ? `${count(waiting, 'job')} waiting`
                            : count(own.length, 'process', 'processes'))}
                      </small>
                      <Badge
                        value={missing.includes(name) || unready ? 'down' : (overdue ?? stopped) ? 'overdue' : 'ready'}
                      />
                    </li>
                  );
                })}
              </ul>
            )}
          </Loaded>
        </Card>
      </div>
    </Page>
  );
}
