import type * as Api from '@capstan/api';
import { useState, type ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { SessionLink } from '../sessions/labels.js';
import { Field } from '../ui/form.js';
import { Card, Facts, Page, pathTo } from '../ui/page.js';
import { Empty, Loaded } from '../ui/states.js';
import { Badge, Code, Json, Plain, Reasons, Time } from '../ui/text.js';
import { checkReceipt } from './proof.js';
import { titleOf, type EventData } from './wording.js';

type Receipt = Api.Receipt;
interface Event {
  type: string;
  time: string;
  actor: string;
  subject?: string;
  traceparent?: string;
  data: EventData;
}

function Proof({ receipt, index }: { receipt: Receipt; index: number }): ReactNode {
  const storageKey = `capstan.key.${receipt.workspace}`;
  const [trusted, setTrusted] = useState(localStorage.getItem(storageKey) ?? '');
  const checks = useData(['proof', receipt, trusted], () =>
    checkReceipt({ ...receipt, index }, trusted || receipt.verifierKey),
  );
  function trust(key: string): void {
    localStorage.setItem(storageKey, key);
    setTrusted(key);
  }
  return (
    <Card title="Inclusion proof">
      <Loaded query={checks}>
        {(results) => (
          <>
            {results.every(({ holds }) => holds) ? (
              <div className="notice good" role="status">
                Verified in this browser
              </div>
            ) : (
              <div className="notice bad" role="alert">
                This entry does not verify
              </div>
            )}
            <ul className="health">
              {results.map(({ claim, holds }) => (
                <li key={claim}>
                  <span className="grow">{claim}</span>
                  <Badge value={holds ? 'passed' : 'failed'} />
                </li>
              ))}
            </ul>
          </>
        )}
      </Loaded>
      <Field
        label="The key that you trust"
        hint={
          trusted
            ? 'This browser remembers it.'
            : 'Without one, the key that the server states is used. "capstan audit key" prints it.'
        }
      >
        <input
          value={trusted}
          placeholder={receipt.verifierKey}
          spellCheck={false}
          onChange={({ target }) => trust(target.value.trim())}
        />
      </Field>
      <h3>Signed checkpoint</h3>
      <Code text={receipt.note.trim()} />
    </Card>
  );
}

function Explanation({ event: { time, actor, subject, traceparent, data } }: { event: Event }): ReactNode {
  const { outcome, principal, action, resource, reasons = [], warnings = [], ruled, facts, approvalId } = data;
  const callId = data.callId ?? data.decisionId;
  const traceId = traceparent?.split('-')[1];
  return (
    <Card
      title={outcome !== undefined && reasons.length > 0 ? 'Why it was decided so' : 'Summary'}
      actions={outcome !== undefined && <Badge value={outcome} />}
    >
      <Facts
        of={{
          Time: <Time at={time} exact />,
          Actor: actor,
          Principal: principal?.id,
          'On behalf of': data.delegation?.chain.join(' → '),
          Action: action,
          [resource?.type ?? 'Subject']: resource?.id ?? subject,
          Because: reasons.length > 0 ? <Reasons reasons={reasons} /> : undefined,
          Warnings: warnings.length > 0 ? <Reasons reasons={warnings} /> : undefined,
          'Policies said':
            ruled === 'unheard' ? 'Nothing: it was refused before they were asked.' : ruled && <Badge value={ruled} />,
          Hazards: data.hazards?.join(', '),
          'Its capability': facts?.ref && (
            <>
              <Link to={pathTo('catalog', facts.ref)}>
                <Plain text={facts.ref} />
              </Link>{' '}
              <Badge value={facts.admission} />
            </>
          ),
          Approval: approvalId && <Link to={pathTo('approvals', approvalId)}>{approvalId}</Link>,
          'Same call': callId && (
            <Link to={`/audit?${new URLSearchParams({ decisionId: callId })}`}>The entries of this tool call</Link>
          ),
          Session: data.sessionId && <SessionLink id={data.sessionId} />,
          Controls: data.controls?.join(', '),
          'Policy version': data.policyVersion,
          'Decided offline': data.offlineAt,
          Trace: traceId && <Link to={`/audit?${new URLSearchParams({ traceId })}`}>{traceId}</Link>,
        }}
      />
    </Card>
  );
}

export function Entry(): ReactNode {
  const index = Number(useParams().index);
  // Show the event from the receipt, so that the proof covers exactly what is displayed.
  const receipt = useData(['receipt', index], () => api.audit.receipt({ index }));
  const event = receipt.data?.event as Event | null | undefined;
  return (
    <Page title={`#${index} ${titleOf(event?.type ?? '')}`} parent={['Audit', '/audit']}>
      <Loaded query={receipt}>
        {(loaded) => (
          <div className="columns wide-first">
            <div className="stack">
              {event ? (
                <>
                  <Explanation event={event} />
                  <Card title="As it was recorded">
                    <Json value={event} />
                  </Card>
                </>
              ) : (
                <Empty>Retention has dropped this entry's body. Its hash can still be proved.</Empty>
              )}
            </div>
            <Proof receipt={loaded} index={index} />
          </div>
        )}
      </Loaded>
    </Page>
  );
}
