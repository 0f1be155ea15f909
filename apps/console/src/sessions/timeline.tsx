import type * as Api from '@capstan/api';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { pathTo } from '../ui/page.js';
import { Empty, Loaded } from '../ui/states.js';
import { Badge, Plain, Reasons, Time, toneOf } from '../ui/text.js';
import { Label } from './labels.js';

const MASKED = { secrets: 'secrets', personalData: 'personal data' };

function Call({ call }: { call: Api.SessionCall }): ReactNode {
  const { id, outcome, principal, action, resource, reasons, approvalId, marks, redact, observed, callId } = call;
  return (
    <>
      <p>
        <Badge value={outcome} />{' '}
        <Link to={pathTo('decisions', id)}>
          <Plain text={`${action} ${resource.id}`} />
        </Link>{' '}
        <small>
          by <Plain text={principal.id} />
          {callId !== undefined && ', as part of an earlier call'}
        </small>
      </p>
      {marks.map(({ label, observed: isObserved, policyId }, at) => (
        <p key={at}>
          Gave the label <Label label={label} observed={isObserved} />{' '}
          <code className="muted">
            <Plain text={policyId} />
          </code>
        </p>
      ))}
      {redact.length > 0 && <p>To be masked in its result: {redact.map((kind) => MASKED[kind]).join(' and ')}</p>}
      {outcome !== 'allow' && <Reasons reasons={reasons} />}
      {observed && (
        <>
          <p>
            <Badge value="observe">would have been {observed.outcome === 'deny' ? 'denied' : 'held'}</Badge>
          </p>
          <Reasons reasons={observed.reasons} />
        </>
      )}
      {approvalId !== undefined && (
        <p>
          <Link to={`${pathTo('approvals', approvalId)}?status=all`}>Open the approval</Link>
        </p>
      )}
    </>
  );
}

function toneOfEntry(entry: Api.TimelineEntry): string {
  if (entry.kind === 'clearing') return 'good';
  if (entry.outcome !== 'allow') return toneOf(entry.outcome);
  return entry.observed ? 'warn' : entry.marks.length > 0 ? 'info' : 'neutral';
}

export function Timeline({ id }: { id: string }): ReactNode {
  const timeline = useList(['timeline', id], (page) => api.sessions.timeline(id).page(page), { everyMs: 3000 });
  return (
    <Loaded query={timeline}>
      {(entries) =>
        entries.length === 0 ? (
          <Empty>The journal has none of its calls. A new one takes a moment to arrive.</Empty>
        ) : (
          <>
            <ol className="timeline" aria-label="Timeline">
              {entries.map((entry) => (
                <li key={entry.index} className={toneOfEntry(entry)}>
                  <Time at={entry.time} exact />
                  <div>
                    {entry.kind === 'decision' ? (
                      <Call call={entry} />
                    ) : (
                      <p>
                        <Plain text={entry.by} /> cleared <Label label={entry.label} />: <Plain text={entry.reason} />
                      </p>
                    )}
                  </div>
                </li>
              ))}
            </ol>
            {timeline.hasMore && (
              <button disabled={!timeline.more} onClick={() => void timeline.more?.()}>
                Show later calls
              </button>
            )}
          </>
        )
      }
    </Loaded>
  );
}
