import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { useCan } from '../shell/identity.js';
import { Action, ReasonField } from '../ui/form.js';
import { Page, pathTo } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Badge, Plain, Time } from '../ui/text.js';

export function Recalls(): ReactNode {
  const recalls = useList(['recalls'], (page) => api.recalls().page(page));
  return (
    <Page title="Recalls" lead="Versions that were withdrawn everywhere. Start a recall from a capability's page.">
      <List
        label="Recalls"
        of={recalls}
        empty="Nothing was ever recalled."
        columns={[
          [
            'What',
            ({ ref, versions }) => (
              <Link to={`${pathTo('catalog', versions[0] ?? ref)}/installs`} title={ref}>
                <Plain text={ref} />
              </Link>
            ),
          ],
          ['State', ({ liftedAt }) => <Badge value={liftedAt ? 'lifted' : 'recalled'} />, 100],
          ['Reason', ({ reason }) => reason],
          ['Copies out', ({ copiesOut }) => copiesOut, 100],
          ['By', ({ createdBy }) => createdBy, 120],
          ['When', ({ createdAt }) => <Time at={createdAt} />, 120],
          useCan()('admin') && [
            '',
            ({ id = '', ref, liftedAt }) =>
              !liftedAt && (
                <Action
                  label="Lift"
                  title={`Lift the recall of ${ref}`}
                  tone="small"
                  run={(value) => api.liftRecall(id, value('reason'))}
                >
                  <ReasonField />
                </Action>
              ),
            80,
          ],
        ]}
      />
    </Page>
  );
}
