import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { Action, Field, inDays, listIn, type Values } from '../ui/form.js';
import { List } from '../ui/table.js';
import { Badge, Copyable, Time } from '../ui/text.js';

const ROLES = ['agent', 'publisher', 'reviewer', 'auditor', 'enforcer', 'admin'] as const;

const create = (value: Values) =>
  api.createKey({
    subject: value('subject'),
    roles: ROLES.filter((role) => listIn(value('role')).includes(role)),
    groups: listIn(value('groups')),
    expiresAt: value('days') ? inDays(value('days')) : undefined,
  });

export function Keys(): ReactNode {
  const keys = useList(['keys'], (page) => api.keys().page(page));
  return (
    <>
      <div className="row">
        <Action
          label="Create key"
          tone="primary"
          run={create}
          then={({ token }) => (
            <>
              <p>Copy it now. It is shown only this once.</p>
              <Copyable label="the key" text={token} />
            </>
          )}
        >
          <Field label="Subject" hint="The principal's id in policies and the journal.">
            <input name="subject" required />
          </Field>
          <fieldset className="row">
            <legend>Roles</legend>
            {ROLES.map((role) => (
              <label key={role} className="row tight">
                <input type="checkbox" name="role" value={role} defaultChecked={role === 'agent'} />
                {role}
              </label>
            ))}
          </fieldset>
          <div className="columns">
            <Field label="Groups, with commas (optional)">
              <input name="groups" />
            </Field>
            <Field label="Days until it expires (optional)">
              <input name="days" type="number" min={1} />
            </Field>
          </div>
        </Action>
      </div>
      <List
        label="Keys"
        of={keys}
        empty="There are no keys."
        columns={[
          ['Subject', ({ subject }) => subject],
          [
            'State',
            ({ revokedAt, expiresAt }) => (
              <Badge
                value={revokedAt ? 'revoked' : expiresAt && Date.parse(expiresAt) < Date.now() ? 'expired' : 'active'}
              />
            ),
            100,
          ],
          ['Roles', ({ roles }) => roles.join(', ')],
          ['Groups', ({ groups }) => groups.join(', ')],
          ['Workspace', ({ workspace }) => workspace, 130],
          ['Created', ({ createdAt }) => <Time at={createdAt} />, 120],
          ['Expires', ({ expiresAt }) => <Time at={expiresAt} />, 120],
          [
            '',
            ({ id, subject, revokedAt }) =>
              !revokedAt && (
                <Action label="Revoke" title={`Revoke a key of ${subject}`} tone="small" run={() => api.revokeKey(id)}>
                  <p>It stops working at once, with the sessions that it started. This cannot be undone.</p>
                </Action>
              ),
            100,
          ],
        ]}
      />
    </>
  );
}
