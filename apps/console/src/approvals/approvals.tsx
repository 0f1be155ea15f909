import { use, type ReactNode } from 'react';
import { Link, useLocation, useParams } from 'react-router';
import { api } from '../api/client.js';
import { useData, useList } from '../api/hooks.js';
import { MarkingCalls, SessionLink } from '../sessions/labels.js';
import { IdentityContext, useCan } from '../shell/identity.js';
import { Action, Choice, Field, optional, ReasonField, type Values } from '../ui/form.js';
import { Card, Facts, Page, useFilters } from '../ui/page.js';
import { Loaded } from '../ui/states.js';
import { List } from '../ui/table.js';
import { Badge, Json, Plain, Reasons, Time } from '../ui/text.js';

const LIVE = { everyMs: 1500 };
const STATUSES = ['pending', 'approved', 'rejected', 'expired', 'used'] as const;

function Approval({ id }: { id: string }): ReactNode {
  const approval = useData(['approval', id], () => api.approval(id), LIVE);
  const [isReviewer, { subject }] = [useCan()('reviewer'), use(IdentityContext)];
  const vote = (decision: 'approve' | 'reject') => (value: Values) =>
    api.vote(id, { decision, reason: optional(value('reason')), trustSeconds: Number(value('trust')) || undefined });
  return (
    <Card title="Request" actions={approval.data && <Badge value={approval.data.status} />}>
      <Loaded query={approval}>
        {({
          status,
          request: { principal, action, resource, context },
          reasons,
          votes,
          approvers,
          expiresAt,
          requestedBy,
          trustedUntil,
          session,
        }) => (
          <>
            <Facts
              of={{
                Who: principal.id,
                'Asked by': requestedBy === principal.id ? undefined : requestedBy,
                Action: action,
                [resource.type]: resource.id,
                'Held because': <Reasons reasons={reasons} />,
                Session: session && <SessionLink id={session.id} />,
                Approvals: `${votes.filter(({ decision }) => decision === 'approve').length} of ${approvers}`,
                Votes: votes.map(({ by, decision, reason = '' }) => `${by}: ${decision}. ${reason}`).join(' '),
                Expires: status === 'pending' || status === 'approved' ? <Time at={expiresAt} /> : undefined,
                'Trusted until': trustedUntil && <Time at={trustedUntil} exact />,
              }}
            />
            {session && session.markingCalls.length > 0 && (
              <>
                <h3>The calls that led here</h3>
                <MarkingCalls calls={session.markingCalls} />
              </>
            )}
            <h3>Exact arguments</h3>
            <Json
              value={
                resource.attributes === undefined ? context : { ...(context as object), resource: resource.attributes }
              }
            />
            {status === 'pending' &&
              isReviewer &&
              (principal.id === subject ? (
                <p className="muted">It is your own request, so another reviewer has to decide it.</p>
              ) : (
                <div className="row end">
                  <Action label="Reject" title="Reject this call" tone="danger" run={vote('reject')}>
                    <ReasonField />
                  </Action>
                  <Action label="Approve" title="Approve this call" tone="primary" run={vote('approve')}>
                    <Field label="Scope">
                      <select name="trust">
                        <option value="">These exact arguments, once</option>
                        <option value="900">Any arguments, for 15 minutes</option>
                        <option value="3600">Any arguments, for an hour</option>
                      </select>
                    </Field>
                    <Field label="Reason (optional)">
                      <input name="reason" />
                    </Field>
                  </Action>
                </div>
              ))}
          </>
        )}
      </Loaded>
    </Card>
  );
}

export function Approvals(): ReactNode {
  const [{ id }, { search }, [{ status: given = 'pending' }, setFilters]] = [useParams(), useLocation(), useFilters()];
  const status = STATUSES.find((each) => each === given);
  const approvals = useList(['approvals', status], (page) => api.approvals({ status }).page(page), LIVE);
  return (
    <Page
      title="Approvals"
      lead="Calls that policy holds for a person. New ones appear by themselves."
      actions={
        <Choice
          label="Status"
          value={given}
          options={[...STATUSES, ['all', 'every status']]}
          onChange={(value) => setFilters({ status: value })}
        />
      }
    >
      <div className={id === undefined ? 'stack' : 'columns'}>
        <List
          label="Approvals"
          of={approvals}
          empty={status === 'pending' ? 'No call waits for approval.' : 'There are none.'}
          columns={[
            [
              'Call',
              (each) => (
                <Link to={`/approvals/${each.id}${search}`} aria-current={each.id === id}>
                  <Plain text={each.request.resource.id} />
                </Link>
              ),
            ],
            ['Who', ({ request }) => request.principal.id, 130],
            id === undefined && ['Held because', ({ reasons }) => reasons.map(({ message }) => message).join(' ')],
            ['Status', (each) => <Badge value={each.status} />, 100],
            ['Asked', ({ createdAt }) => <Time at={createdAt} />, 110],
          ]}
        />
        {id !== undefined && <Approval key={id} id={id} />}
      </div>
    </Page>
  );
}
