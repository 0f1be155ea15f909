import type * as Api from '@capstan/api';
import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { useCan } from '../shell/identity.js';
import { Action, Field } from '../ui/form.js';
import { List } from '../ui/table.js';
import { Badge, Time } from '../ui/text.js';

const Enforce = (learned: Api.ToolSchema): ReactNode => (
  <Action
    label="Enforce"
    title={`Review the schema of ${learned.tool}`}
    tone="small"
    isWide
    disabled={!learned.schema}
    run={async (value) =>
      api.setToolSchema(learned, { state: 'enforced', schema: JSON.parse(value('schema')) as Record<string, unknown> })
    }
  >
    <Field label="Schema" hint="Calls that do not fit it are refused. Add what the calls so far did not happen to use.">
      <textarea name="schema" rows={20} spellCheck={false} defaultValue={JSON.stringify(learned.schema, null, 2)} />
    </Field>
  </Action>
);

export function Schemas({ gateway, backends }: { gateway: string; backends: string[] }): ReactNode {
  const isAdmin = useCan()('admin');
  const schemas = useList(['schemas', gateway], () => api.toolSchemas(gateway).then((items) => ({ items })), {
    everyMs: 5000,
  });
  return (
    <>
      {isAdmin && (
        <div className="row">
          <Action
            label="Learn a schema"
            run={(value) =>
              api.setToolSchema({ gateway, backend: value('backend'), tool: value('tool') }, { state: 'learning' })
            }
          >
            <Field label="Backend">
              <select name="backend">
                {backends.map((name) => (
                  <option key={name}>{name}</option>
                ))}
              </select>
            </Field>
            <Field label="Tool" hint="The backend's own name for it. Only names and types are learned, never values.">
              <input name="tool" required />
            </Field>
          </Action>
        </div>
      )}
      <List
        label="Schemas"
        of={schemas}
        empty="No tool's schema is being learned or enforced."
        columns={[
          ['Tool', ({ backend, tool }) => `${backend} / ${tool}`, 240],
          ['State', ({ state }) => <Badge value={state} />, 110],
          ['Calls', ({ samples }) => samples, 80],
          ['Schema', ({ schema }) => JSON.stringify(schema ?? {})],
          ['Changed', ({ updatedAt }) => <Time at={updatedAt} />, 120],
          isAdmin && [
            '',
            (schema) => (
              <div className="row tight">
                <Enforce {...schema} />
                <Action
                  label="Drop"
                  title={`Drop the schema of ${schema.tool}`}
                  tone="small"
                  run={() => api.dropToolSchema(schema)}
                >
                  <p>Calls are again held to the tool's own schema alone.</p>
                </Action>
              </div>
            ),
            170,
          ],
        ]}
      />
    </>
  );
}
