import type * as Api from '@capstan/api';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { useCan, OVERSEERS } from '../shell/identity.js';
import { pathTo } from '../ui/page.js';
import { Plain, Time } from '../ui/text.js';

export const Label = ({ label, observed }: Pick<Api.Mark, 'label' | 'observed'>): ReactNode => (
  <span
    className={observed ? 'badge neutral observed' : 'badge info'}
    title={observed ? 'From a rule in observe mode. Your enforced rules do not see it.' : undefined}
  >
    <Plain text={label} />
    {observed && ' (observed)'}
  </span>
);

export const labelsOf = ({ labels, observedLabels }: Api.SessionFacts): Pick<Api.Mark, 'label' | 'observed'>[] => [
  ...labels.map((label) => ({ label })),
  ...observedLabels.map((label) => ({ label, observed: true })),
];

/** The calls that gave a session its labels, each with a link to its decision. */
export function MarkingCalls({ calls }: { calls: Api.MarkingCall[] }): ReactNode {
  return (
    <ul className="bare marking-calls">
      {calls.map(({ label, observed, decisionId, action, resource, policyId, time }, at) => (
        <li key={at}>
          <Label label={label} observed={observed} />{' '}
          <Link to={pathTo('decisions', decisionId)}>
            <Plain text={`${action} ${resource.id}`} />
          </Link>{' '}
          <small>
            <Time at={time} />, by <Plain text={policyId} />
          </small>
        </li>
      ))}
    </ul>
  );
}

/** A link for those who may open a session, and its id for anyone else. */
export function SessionLink({ id }: { id: string }): ReactNode {
  return useCan()(...OVERSEERS) ? <Link to={pathTo('sessions', id)}>{id}</Link> : id;
}
