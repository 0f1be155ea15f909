import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { useCan } from '../shell/identity.js';
import { Page, pathTo } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Badge, Time } from '../ui/text.js';
import { AddSource } from './add-source.js';
import { healthOf, useSources } from './health.js';

export function Sources(): ReactNode {
  return (
    <Page title="Sources" lead="Where capabilities come from." actions={useCan()('publisher') && <AddSource />}>
      <List
        label="Sources"
        of={useSources()}
        empty="There is no source yet. Add a git repository, a folder or a catalog."
        columns={[
          ['Name', ({ name }) => <Link to={pathTo('sources', name)}>{name}</Link>, 200],
          ['State', (source) => <Badge value={healthOf(source).state} />, 100],
          ['Type', ({ type }) => type, 110],
          ['Location', ({ location }) => location],
          ['Last sync', ({ lastRun }) => <Time at={lastRun?.finishedAt} />, 120],
          ['Note', (source) => healthOf(source).detail],
        ]}
      />
    </Page>
  );
}
