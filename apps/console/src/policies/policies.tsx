import { Lock } from 'lucide-react';
import { use, type ReactNode } from 'react';
import { Link, useNavigate } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { IdentityContext, useCan } from '../shell/identity.js';
import { Action, Field } from '../ui/form.js';
import { Page, pathTo } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Time } from '../ui/text.js';
import { ObserveMode, Packs } from './modes.js';

export function Policies(): ReactNode {
  const [navigate, { workspace }] = [useNavigate(), use(IdentityContext)];
  const sets = useList(['policies'], () => api.policySets().page());
  const newSet = useCan()('admin') && (
    <Action label="New set" tone="primary" run={async (value) => navigate(pathTo('policies', value('name')))}>
      <Field label="Name" hint="Nothing is in force until you deploy it.">
        <input name="name" required pattern="[A-Za-z0-9][\w.+\-]{0,62}" />
      </Field>
    </Action>
  );
  return (
    <Page
      title="Policies"
      lead="One set of Cedar rules decides what is admitted, installed and run."
      actions={
        <>
          <ObserveMode />
          {newSet}
        </>
      }
    >
      <List
        label="Policy sets"
        of={sets}
        empty="There are no sets."
        columns={[
          ['Set', ({ name }) => <Link to={pathTo('policies', name)}>{name}</Link>],
          [
            'Scope',
            ({ scope, agent }) =>
              scope === 'organisation' && workspace !== 'default' ? (
                <span className="row tight">
                  <Lock aria-hidden /> inherited
                </span>
              ) : (
                [scope, agent].join(' ')
              ),
          ],
          ['Rules', ({ policyIds }) => policyIds.length, 90],
          ['Version', ({ version }) => version || 'built in', 100],
          ['Deployed by', ({ pushedBy }) => pushedBy, 160],
          ['When', ({ pushedAt }) => <Time at={pushedAt} />, 130],
        ]}
      />
      <h2>Built-in packs</h2>
      <Packs />
    </Page>
  );
}
