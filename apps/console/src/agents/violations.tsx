import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { List } from '../ui/table.js';
import { Badge, Time } from '../ui/text.js';

export function Violations({ principal }: { principal?: string }): ReactNode {
  return (
    <List
      label="Violations"
      of={useList(['violations', principal], (page) => api.agents.violations({ ...page, principal }), {
        everyMs: 5000,
      })}
      empty="Trace checks found nothing in the last 30 days. Agents send their spans to /v1/traces."
      columns={[
        ['Found', ({ foundAt }) => <Time at={foundAt} />, 120],
        ['Principal', (violation) => violation.principal.id, 150],
        [
          'Weight',
          ({ reasons }) => (reasons.length > 0 ? <Badge value="high">violation</Badge> : <Badge value="warning" />),
          110,
        ],
        ['What', ({ reasons, warnings }) => [...reasons, ...warnings].map(({ message }) => message).join(' ')],
        ['Span', ({ span }) => span.name, 200],
        ['Trace', ({ span }) => span.traceId, 150],
      ]}
    />
  );
}
