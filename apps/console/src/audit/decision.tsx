import type { ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { SessionLink } from '../sessions/labels.js';
import { useCan } from '../shell/identity.js';
import { Card, Facts, Page, pathTo } from '../ui/page.js';
import { Loaded } from '../ui/states.js';
import { Badge, Reasons, Time } from '../ui/text.js';

const NEXT_STEPS = {
  allow: undefined,
  deny: 'If the work needs this, send this page to an admin. It names the rule that they would have to change.',
  approval_required: 'Once a reviewer has approved it, make the same call again.',
};

/** The page that a denial links to. Its principal may open it without any role. */
export function Decision(): ReactNode {
  const [{ id = '' }, isAuditor] = [useParams(), useCan()('auditor')];
  // A decision reaches the journal a moment after it is answered.
  const decision = useData(['decision', id], () => api.audit.decision(id), { everyMs: 3000 });
  return (
    <Page title="Decision" lead={decision.data && NEXT_STEPS[decision.data.outcome]}>
      <Loaded query={decision}>
        {({
          outcome,
          time,
          principal,
          action,
          resource,
          reasons,
          warnings,
          approvalId,
          policyVersion,
          index,
          sessionId,
        }) => (
          <Card title="Why it was decided so" actions={<Badge value={outcome} />}>
            <Facts
              of={{
                Time: <Time at={time} exact />,
                Who: principal.id,
                Action: action,
                [resource.type]: resource.id,
                Because: reasons.length > 0 ? <Reasons reasons={reasons} /> : undefined,
                Warnings: warnings.length > 0 ? <Reasons reasons={warnings} /> : undefined,
                Approval: approvalId && <Link to={pathTo('approvals', approvalId)}>{approvalId}</Link>,
                Session: sessionId && <SessionLink id={sessionId} />,
                'Policy version': policyVersion,
                Id: id,
                Journal: isAuditor ? <Link to={`/audit/${index}`}>Entry {index}</Link> : undefined,
              }}
            />
          </Card>
        )}
      </Loaded>
    </Page>
  );
}
