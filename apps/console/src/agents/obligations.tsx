import type * as Api from '@capstan/api';
import { use, type ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { IdentityContext, useCan } from '../shell/identity.js';
import { Action, Choice, Field } from '../ui/form.js';
import { useFilters } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Badge, Plain, Time } from '../ui/text.js';

const STATUSES = ['open', 'overdue', 'fulfilled', 'withdrawn'] as const;

const Fulfil = ({ id, duty }: Api.Obligation): ReactNode => (
  <Action
    label="Fulfil"
    title="Say that this is done"
    tone="small"
    run={(value) => api.agents.fulfil(id, value('note') || undefined)}
  >
    <p>
      <Plain text={duty} />
    </p>
    <Field label="What was done (optional)">
      <input name="note" />
    </Field>
  </Action>
);

export function Obligations(): ReactNode {
  const [{ subject }, can, [filters, setFilters]] = [use(IdentityContext), useCan(), useFilters()];
  const status = STATUSES.find((each) => each === filters.status);
  return (
    <>
      <div className="row">
        <Choice
          label="Status"
          value={status}
          options={[['', 'Any status'], ...STATUSES]}
          onChange={(value) => setFilters({ status: value })}
        />
      </div>
      <List
        label="Obligations"
        of={useList(['obligations', status], (page) => api.agents.obligations({ status }).page(page), {
          everyMs: 5000,
        })}
        empty="There are none. A permit attaches one with @obligation."
        columns={[
          ['Duty', ({ duty }) => duty],
          ['Status', (obligation) => <Badge value={obligation.status} />, 110],
          ['Assignee', ({ assignee }) => assignee, 160],
          ['For an action of', ({ principal }) => principal, 160],
          ['Policy', ({ policyId }) => policyId, 180],
          ['Due', ({ dueAt }) => <Time at={dueAt} />, 120],
          [
            '',
            (each) =>
              ['open', 'overdue'].includes(each.status) &&
              (can('reviewer') || each.assignee === subject) && <Fulfil {...each} />,
            90,
          ],
        ]}
      />
    </>
  );
}
