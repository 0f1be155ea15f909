import { useState, type ReactNode } from 'react';
import { useNavigate } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { useCan } from '../shell/identity.js';
import { Action, Choice, Field, ReasonField, type Values } from '../ui/form.js';
import { List } from '../ui/table.js';
import { Time } from '../ui/text.js';

function Target(): ReactNode {
  const [whom, setWhom] = useState('principal');
  return (
    <>
      <Choice
        label="Whom to stop"
        value={whom}
        options={[
          ['principal', 'One principal'],
          ['workspace', 'Everyone in this workspace'],
        ]}
        onChange={setWhom}
      />
      {whom === 'principal' ? (
        <Field label="Principal">
          <input name="principal" required />
        </Field>
      ) : (
        <input type="hidden" name="workspace" value="true" />
      )}
    </>
  );
}

export function KillSwitch(): ReactNode {
  const navigate = useNavigate();
  async function stop(value: Values): Promise<void> {
    await api.lockOut({
      reason: value('reason'),
      ...(value('workspace') ? { workspace: true } : { principal: value('principal') }),
    });
    await navigate('/access/lockouts');
  }
  return (
    <Action label="Kill switch" tone="danger" run={stop}>
      <p>Every action is denied, whatever the policies say, until an admin lifts it.</p>
      <Target />
      <ReasonField />
    </Action>
  );
}

export function Lockouts(): ReactNode {
  return (
    <List
      label="Lockouts"
      of={useList(['lockouts'], (page) => api.lockouts().page(page), { everyMs: 5000 })}
      empty="Nobody is locked out."
      columns={[
        ['Who', ({ principal = 'The whole workspace' }) => principal, 220],
        ['Cause', ({ cause }) => cause, 110],
        ['Reason', ({ reason }) => reason],
        ['By', ({ createdBy }) => createdBy, 140],
        ['Since', ({ createdAt }) => <Time at={createdAt} />, 120],
        ['Until', ({ expiresAt }) => <Time at={expiresAt} />, 120],
        useCan()('admin') && [
          '',
          ({ id, principal = 'the workspace' }) => (
            <Action
              label="Lift"
              title={`Lift the lockout of ${principal}`}
              tone="small"
              run={() => api.liftLockout(id)}
            >
              <p>Policies decide again.</p>
            </Action>
          ),
          80,
        ],
      ]}
    />
  );
}
