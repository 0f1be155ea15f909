import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { useCan } from '../shell/identity.js';
import { Action, Field, optional } from '../ui/form.js';
import { List } from '../ui/table.js';
import { Time } from '../ui/text.js';

const AddMirror = (): ReactNode => (
  <Action
    label="Add a mirror"
    title="Add a mirror"
    run={(value) => api.advisories.setMirror(value('name'), { url: value('url'), token: optional(value('token')) })}
  >
    <Field label="Name">
      <input name="name" required maxLength={63} />
    </Field>
    <Field label="URL" hint="A zip or JSON file of OSV records. It is checked every hour.">
      <input name="url" type="url" required />
    </Field>
    <Field label="Token (optional)">
      <input name="token" type="password" autoComplete="off" />
    </Field>
  </Action>
);

export function Mirrors(): ReactNode {
  const can = useCan();
  const mirrors = useList(['advisory mirrors'], (page) => api.advisories.mirrors().page(page), { everyMs: 3000 });
  return (
    <>
      {can('admin') && (
        <div className="row">
          <AddMirror />
        </div>
      )}
      <List
        label="Mirrors"
        of={mirrors}
        empty="There are no mirrors."
        columns={[
          ['Name', ({ name }) => name, 140],
          ['URL', ({ url }) => url],
          ['State', ({ isSyncing, error }) => (isSyncing ? 'Syncing' : (error ?? 'Up to date'))],
          ['Synced', ({ syncedAt }) => syncedAt && <Time at={syncedAt} />, 120],
          can('reviewer') && [
            '',
            ({ name }) => (
              <span className="row tight">
                <Action
                  label="Sync"
                  title={`Sync ${name} now`}
                  tone="small"
                  run={() => api.advisories.syncMirror(name)}
                >
                  <p>A new record of malware may recall versions, if a policy says so.</p>
                </Action>
                {can('admin') && (
                  <Action
                    label="Remove"
                    title={`Remove ${name}`}
                    tone="small"
                    run={() => api.advisories.removeMirror(name)}
                  >
                    <p>Its records stay, but no new ones arrive.</p>
                  </Action>
                )}
              </span>
            ),
            170,
          ],
        ]}
      />
    </>
  );
}
