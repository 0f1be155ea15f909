import type { ReactNode } from 'react';
import { Link, useNavigate, useParams } from 'react-router';
import { api } from '../api/client.js';
import { useData, useList } from '../api/hooks.js';
import { OVERSEERS, useCan } from '../shell/identity.js';
import { Action } from '../ui/form.js';
import { Facts, Page, pathTo, Tabs } from '../ui/page.js';
import { Loaded } from '../ui/states.js';
import { List } from '../ui/table.js';
import { Badge, Time } from '../ui/text.js';
import { IssuePassport, Passports } from './passports.js';
import { Violations } from './violations.js';

const moveIn = ({ data }: { data?: unknown }) =>
  (data ?? {}) as Partial<Record<'count' | 'decay' | 'points' | 'trust', number> & { cause: string }>;

function TrustHistory({ name }: { name: string }): ReactNode {
  const filter = { type: 'capstan.policy.trust.changed', subject: name };
  return (
    <List
      label="Moves of the trust score"
      of={useList(['trust', name], (page) => api.audit.entries(filter).page(page), { everyMs: 5000 })}
      empty="Nothing has moved its score from 500."
      columns={[
        [
          'When',
          ({ index, time }) => (
            <Link to={`/audit/${index}`}>
              <Time at={time} exact />
            </Link>
          ),
          190,
        ],
        ['Cause', (entry) => moveIn(entry).cause],
        ['Times', (entry) => moveIn(entry).count, 90],
        ['Decay', (entry) => moveIn(entry).decay, 90],
        ['Points', (entry) => moveIn(entry).points, 90],
        ['Score', (entry) => moveIn(entry).trust, 90],
      ]}
    />
  );
}

export function Agent(): ReactNode {
  const [{ name = '' }, can, navigate] = [useParams(), useCan(), useNavigate()];
  const agent = useData(['agent', name], () => api.agents.show(name), { everyMs: 5000 });
  async function remove(): Promise<void> {
    await api.agents.remove(name);
    await navigate('/agents');
  }
  return (
    <Page
      title={name}
      parent={['Agents', '/agents']}
      badges={agent.data && <Badge value={agent.data.tier} />}
      actions={
        agent.data && (
          <>
            <IssuePassport agent={agent.data} />
            {can('admin') && (
              <Action label="Remove" title={`Remove ${name}`} tone="danger" run={remove}>
                <p>Its passports end at once. The name keeps its score, if it is registered again.</p>
              </Action>
            )}
          </>
        )
      }
    >
      <Loaded query={agent}>
        {({ owner, stage, groups, trust, publicKey }) => (
          <>
            <Facts
              of={{
                Owner: owner,
                Stage: stage,
                Groups: groups.join(', '),
                Trust: `${trust} of 1000`,
                'Public key': <code>{publicKey}</code>,
              }}
            />
            <Tabs
              base={pathTo('agents/registered', name)}
              tabs={[
                can('auditor') && ['trust', 'Trust', <TrustHistory name={name} />],
                ['passports', 'Passports', <Passports agent={name} />],
                can(...OVERSEERS) && ['violations', 'Violations', <Violations principal={name} />],
              ]}
            />
          </>
        )}
      </Loaded>
    </Page>
  );
}
