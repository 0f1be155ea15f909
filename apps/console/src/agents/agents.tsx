import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { OVERSEERS, useCan } from '../shell/identity.js';
import { Action, Field, listIn, type Values } from '../ui/form.js';
import { Page, pathTo, Tabs } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Badge, Time } from '../ui/text.js';
import { Obligations } from './obligations.js';
import { Passports } from './passports.js';
import { Violations } from './violations.js';

const register = (value: Values) =>
  api.agents.register(value('name'), {
    owner: value('owner'),
    stage: value('stage'),
    publicKey: value('publicKey'),
    groups: listIn(value('groups')),
  });

const Register = (): ReactNode => (
  <Action label="Register agent" tone="primary" run={register}>
    <div className="columns">
      <Field label="Name">
        <input name="name" required />
      </Field>
      <Field label="Stage">
        <input name="stage" defaultValue="development" required />
      </Field>
    </div>
    <Field label="Owner" hint="The subject of the person who answers for it, and issues its passports.">
      <input name="owner" required />
    </Field>
    <Field label="Public key" hint="Where the agent runs: capstan agent key agent.pem">
      <input name="publicKey" required />
    </Field>
    <Field label="Groups, with commas (optional)">
      <input name="groups" />
    </Field>
  </Action>
);

function Registered(): ReactNode {
  return (
    <List
      label="Agents"
      of={useList(['agents'], (page) => api.agents.list().page(page), { everyMs: 5000 })}
      empty="No agent is registered. One that is has an owner, a key and a trust score."
      columns={[
        ['Agent', ({ name }) => <Link to={pathTo('agents/registered', name)}>{name}</Link>],
        ['Owner', ({ owner }) => owner],
        ['Stage', ({ stage }) => stage, 140],
        ['Trust', ({ trust }) => trust, 80],
        ['Tier', ({ tier }) => <Badge value={tier} />, 120],
        ['Registered', ({ createdAt }) => <Time at={createdAt} />, 120],
      ]}
    />
  );
}

export function Agents(): ReactNode {
  const can = useCan();
  return (
    <Page
      title="Agents"
      lead="Who answers for each agent, what it was given, and how it has behaved."
      actions={can('admin') && <Register />}
    >
      <Tabs
        base="/agents"
        tabs={[
          ['registered', 'Registered', <Registered />],
          ['passports', 'Passports', <Passports />],
          ['obligations', 'Obligations', <Obligations />],
          can(...OVERSEERS) && ['violations', 'Violations', <Violations />],
        ]}
      />
    </Page>
  );
}
