import type * as Api from '@capstan/api';
import { use, type ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { IdentityContext, useCan } from '../shell/identity.js';
import { Action, Field, type Values } from '../ui/form.js';
import { List } from '../ui/table.js';
import { Badge, Copyable, Time } from '../ui/text.js';

const revoke = (id: string) => api.agents.revokePassport({ id });

const stateOf = ({ revokedAt, expiresAt }: Api.Passport): string =>
  revokedAt ? 'revoked' : Date.parse(expiresAt) < Date.now() ? 'expired' : 'active';

export function IssuePassport({ agent }: { agent: Api.Agent }): ReactNode {
  const [{ subject }, can] = [use(IdentityContext), useCan()];
  if (subject !== agent.owner && !can('admin')) return null;
  const issue = (value: Values) => {
    const scope = value('scope')
      .split('\n')
      .map((entry) => entry.trim())
      .filter(Boolean);
    return api.agents.issuePassport({ agent: agent.name, scope, seconds: Number(value('minutes')) * 60 });
  };
  return (
    <Action
      label="Issue passport"
      tone="primary"
      run={issue}
      then={({ passport }) => (
        <>
          <p>Give this to the agent. It is shown only this once, and is of no use without the agent's key.</p>
          <Copyable label="the passport" text={passport} />
        </>
      )}
    >
      <Field
        label="Scope, an entry to a line"
        hint="Such as call_tool:search or read_file:/repo/*. Policy still decides each action."
      >
        <textarea name="scope" rows={4} required />
      </Field>
      <Field label="Minutes">
        <input name="minutes" type="number" min={1} max={1440} defaultValue={15} required />
      </Field>
    </Action>
  );
}

export function Passports({ agent }: { agent?: string }): ReactNode {
  const [{ subject }, can] = [use(IdentityContext), useCan()];
  const passports = useList(['passports', agent], (page) => api.agents.passports({ agent, all: true }).page(page), {
    everyMs: 5000,
  });
  return (
    <>
      {can('reviewer') && (
        <div className="row">
          <Action label="Revoke a link" run={(value) => revoke(value('id'))}>
            <Field
              label="The link's id"
              hint="A decision's entry in the journal has the id of each link, those that agents made too."
            >
              <input name="id" pattern="[0-9a-f]{32}" required />
            </Field>
          </Action>
        </div>
      )}
      <List
        label="Passports"
        of={passports}
        empty="No passport was issued in the last day."
        columns={[
          ['Person', ({ person }) => person, 180],
          ['Agent', (passport) => passport.agent, 180],
          ['State', (passport) => <Badge value={stateOf(passport)} />, 100],
          ['Scope', ({ scope }) => scope.join(', ')],
          ['Ends', ({ expiresAt }) => <Time at={expiresAt} />, 120],
          [
            '',
            (passport) =>
              stateOf(passport) === 'active' &&
              (can('reviewer') || passport.person === subject) && (
                <Action
                  label="Revoke"
                  title={`Revoke a passport of ${passport.agent}`}
                  tone="small"
                  run={() => revoke(passport.id)}
                >
                  <p>It ends at once, with every passport that was made from it.</p>
                </Action>
              ),
            100,
          ],
        ]}
      />
    </>
  );
}
