import type { ReactNode } from 'react';
import { Link, useRouteError } from 'react-router';
import { Page } from '../ui/page.js';
import { Empty, Failure } from '../ui/states.js';

export const NotFound = (): ReactNode => (
  <Page title="Not found">
    <Empty>
      There is no such page. <Link to="/">Go to the start.</Link>
    </Empty>
  </Page>
);

export const Forbidden = (): ReactNode => (
  <Page title="Not for your role">
    <Empty>Your role may not see this. An admin can give you another.</Empty>
  </Page>
);

export function Crashed(): ReactNode {
  const error = useRouteError();
  return (
    <Page title="This view failed">
      <Failure error={error instanceof Error ? error : new Error(String(error))} retry={() => location.reload()} />
    </Page>
  );
}
