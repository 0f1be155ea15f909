import type * as Api from '@capstan/api';
import { use, type ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { IdentityContext, useCan } from '../shell/identity.js';
import { Action, ReasonField } from '../ui/form.js';
import { Card, Facts, Page } from '../ui/page.js';
import { Loaded } from '../ui/states.js';
import { Badge, Time } from '../ui/text.js';
import { DraftAction } from './draft-action.js';
import { Label, labelsOf, MarkingCalls } from './labels.js';
import { Timeline } from './timeline.js';

function Labels({ session }: { session: Api.AgentSessionDetail }): ReactNode {
  const [isReviewer, { subject }, labels] = [useCan()('reviewer'), use(IdentityContext), labelsOf(session)];
  const isOwn = session.principal === subject;
  if (labels.length === 0) return <p className="muted">It has none.</p>;
  return (
    <>
      {labels.map(({ label, observed }) => (
        <div key={label} className="row spread">
          <Label label={label} observed={observed} />
          {isReviewer && !isOwn && (
            <Action
              label="Clear"
              title={`Clear the label “${label}”`}
              tone="small"
              run={(value) => api.sessions.clear(session.id, { label, reason: value('reason') })}
            >
              <p>The agent still knows what it read, but rules that look for this label no longer stop it.</p>
              <ReasonField />
            </Action>
          )}
        </div>
      ))}
      {isReviewer && isOwn && (
        <p className="muted">It is your own session, so another reviewer has to clear a label.</p>
      )}
      <h3>Where they came from</h3>
      <MarkingCalls calls={session.markingCalls} />
    </>
  );
}

export function Session(): ReactNode {
  const [{ id = '' }, isAuditor] = [useParams(), useCan()('auditor')];
  const session = useData(['session', id], () => api.sessions.show(id), { everyMs: 3000 });
  return (
    <Page
      title={session.data ? (session.data.name ?? 'Unnamed session') : 'Session'}
      parent={['Sessions', '/sessions']}
      badges={session.data?.ended && <Badge value="ended" />}
      actions={session.data && <DraftAction id={id} />}
    >
      <Loaded query={session}>
        {(loaded) => (
          <>
            <div className="columns">
              <Card title="Summary">
                <Facts
                  of={{
                    Who: loaded.principal,
                    Started: <Time at={loaded.startedAt} exact />,
                    'Last call': <Time at={loaded.lastSeenAt} exact />,
                    'Allowed calls': loaded.calls.toLocaleString('en'),
                    Subagents: loaded.subagents.toLocaleString('en'),
                    Messages: loaded.messages.toLocaleString('en'),
                    Id: loaded.id,
                    Journal: isAuditor ? <Link to={`/audit?sessionId=${loaded.id}`}>Its entries</Link> : undefined,
                  }}
                />
              </Card>
              <Card title="Labels">
                <Labels session={loaded} />
              </Card>
            </div>
            <Card title="Timeline">
              <Timeline id={id} />
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
