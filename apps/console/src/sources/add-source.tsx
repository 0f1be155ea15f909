import type { ReactNode } from 'react';
import { useNavigate } from 'react-router';
import { api } from '../api/client.js';
import { Action, Field, optional, type Values } from '../ui/form.js';
import { pathTo } from '../ui/page.js';

export function AddSource(): ReactNode {
  const navigate = useNavigate();
  async function add(value: Values): Promise<void> {
    const token = optional(value('token'));
    await api.addSource({
      name: value('name'),
      location: value('location'),
      ref: optional(value('ref')),
      path: optional(value('path')),
      credentials: token === undefined ? undefined : { token },
    });
    await navigate(pathTo('sources', value('name')));
  }
  return (
    <Action label="Add source" tone="primary" run={add}>
      <Field label="Name">
        <input name="name" required placeholder="team" />
      </Field>
      <Field label="Location" hint="A git URL, owner/repo, an archive, a registry, or a folder on the server.">
        <input name="location" required />
      </Field>
      <div className="columns">
        <Field label="Branch or tag (optional)">
          <input name="ref" />
        </Field>
        <Field label="Only this path (optional)">
          <input name="path" />
        </Field>
      </div>
      <Field label="Access token (optional)" hint="It is stored encrypted, and never shown again.">
        <input name="token" type="password" autoComplete="off" />
      </Field>
    </Action>
  );
}
