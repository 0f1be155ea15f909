import { Fragment, type ReactNode } from 'react';
import { Link, useParams, useSearchParams } from 'react-router';
import { Empty } from './states.js';
import { Plain } from './text.js';

interface PageProps {
  title: string;
  parent?: [label: string, to: string];
  /** Shown beside the title. */
  badges?: ReactNode;
  lead?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, parent, badges, lead, actions, children }: PageProps): ReactNode {
  return (
    <div className="page">
      <title>{`${title} · Capstan`}</title>
      <div className="page-head">
        <div>
          <div className="row">
            {parent && (
              <>
                <Link className="crumb" to={parent[1]}>
                  {parent[0]}
                </Link>
                <span className="muted" aria-hidden>
                  /
                </span>
              </>
            )}
            <h1>
              <Plain text={title} />
            </h1>
            {badges}
          </div>
          {lead !== undefined && <p className="muted">{lead}</p>}
        </div>
        <div className="row">{actions}</div>
      </div>
      {children}
    </div>
  );
}

export function Card({
  title,
  actions,
  children,
}: {
  title: string;
  actions?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <section className="card stack">
      <div className="row spread">
        <h2>
          <Plain text={title} />
        </h2>
        {actions}
      </div>
      {children}
    </section>
  );
}

/** A list of labels and values. Undefined values are left out. */
export function Facts({ of }: { of: Record<string, ReactNode> }): ReactNode {
  return (
    <dl className="facts">
      {Object.entries(of).map(
        ([label, value]) =>
          value !== undefined &&
          value !== '' && (
            <Fragment key={label}>
              <dt>{label}</dt>
              <dd>{typeof value === 'string' ? <Plain text={value} /> : value}</dd>
            </Fragment>
          ),
      )}
    </dl>
  );
}

export type Tab = [id: string, label: string, content: ReactNode];

/** Each tab has a URL of its own. The first is the default. */
export function Tabs({ base, tabs: given }: { base: string; tabs: (Tab | false)[] }): ReactNode {
  const tabs = given.filter((tab) => tab !== false);
  const { tab: current = tabs[0]?.[0] } = useParams();
  return (
    <>
      <nav className="tabs" aria-label="Views">
        {tabs.map(([id, label]) => (
          <Link key={id} to={`${base}/${id}`} aria-current={id === current ? 'page' : undefined}>
            {label}
          </Link>
        ))}
      </nav>
      <Fragment key={current}>
        {tabs.find(([id]) => id === current)?.[2] ?? <Empty>There is no such view for your role.</Empty>}
      </Fragment>
    </>
  );
}

/** Filters live in the URL, so that a view can be shared. */
export function useFilters(): [Partial<Record<string, string>>, (change: Record<string, string>) => void] {
  const [params, setParams] = useSearchParams();
  const filters = Object.fromEntries(params);
  return [
    filters,
    (change) =>
      setParams(
        Object.entries({ ...filters, ...change }).filter(([, value]) => value !== ''),
        { replace: true },
      ),
  ];
}

export const pathTo = (section: string, id: string): string => `/${section}/${encodeURIComponent(id)}`;
