import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { Action } from '../ui/form.js';
import { List } from '../ui/table.js';
import { Code, Time } from '../ui/text.js';

export function DeadLetters(): ReactNode {
  return (
    <List
      label="Dead letters"
      of={useList(['dead-letter'], (page) => api.audit.deadLetters().page(page))}
      empty="Every event has been handled."
      columns={[
        ['Consumer', ({ consumer }) => consumer, 200],
        ['Event', ({ subject }) => subject, 280],
        ['Error', ({ error }) => error],
        ['Failed', ({ failedAt }) => <Time at={failedAt} />, 120],
        [
          '',
          ({ id, consumer, payload }) => (
            <Action
              label="Replay"
              title={`Send it to ${consumer} again`}
              tone="small"
              isWide
              run={() => api.audit.replayDeadLetter(id)}
            >
              <Code text={payload} />
            </Action>
          ),
          100,
        ],
      ]}
    />
  );
}
