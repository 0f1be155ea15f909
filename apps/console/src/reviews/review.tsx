import type { ReactNode } from 'react';
import { Link, useNavigate, useParams } from 'react-router';
import { api } from '../api/client.js';
import { Behaviour, Changes, Files, Findings } from '../catalog/scan-views.js';
import { nameIn, pinned, State, useVersion, type Version } from '../catalog/version.js';
import { useCan } from '../shell/identity.js';
import { Action, ReasonField, type Values } from '../ui/form.js';
import { Card, Facts, Page, pathTo, Tabs } from '../ui/page.js';
import { Loaded } from '../ui/states.js';
import { Badge, Plain, Reasons, Time, toneOf } from '../ui/text.js';

function Verdicts({ version }: { version: Version }): ReactNode {
  const navigate = useNavigate();
  const decide = (decision: 'approve' | 'reject') => async (value: Values) => {
    await api.review(pinned(version), { decision, reason: value('reason') });
    await navigate('/reviews');
  };
  return (
    <>
      <Action label="Reject" title={`Reject ${version.name} ${version.version}`} tone="danger" run={decide('reject')}>
        <ReasonField />
      </Action>
      <Action
        label="Approve"
        title={`Approve ${version.name} ${version.version}`}
        tone="primary"
        run={decide('approve')}
      >
        <p>Agents can then load it. A new finding would hold it again.</p>
        <ReasonField />
      </Action>
    </>
  );
}

export function Review(): ReactNode {
  const [{ ref = '' }, can] = [useParams(), useCan()];
  const query = useVersion(ref);
  const { data } = query;
  const mayRead = can('reviewer', 'publisher');
  return (
    <Page
      title={nameIn(ref)}
      parent={['Review queue', '/reviews']}
      badges={
        data && (
          <>
            <Badge value="">{data.version}</Badge>
            <State of={data} />
          </>
        )
      }
      lead={<Plain text={data?.description} />}
      actions={data?.admission === 'review' && can('reviewer') && <Verdicts version={data} />}
    >
      <Loaded query={query}>
        {(version) => (
          <div className="columns wide-first">
            <div className="stack">
              <div className={`notice ${toneOf(version.admission)}`}>
                <Reasons reasons={version.reasons} />
              </div>
              <Tabs
                base={pathTo('reviews', ref)}
                tabs={[
                  ['findings', 'Findings', <Findings version={version} />],
                  mayRead && ['changes', 'Changes', <Changes version={version} />],
                  mayRead && ['files', 'Files', <Files version={version} />],
                ]}
              />
            </div>
            <div className="stack">
              <Card title="Version" actions={<Link to={pathTo('catalog', pinned(version))}>In the catalog</Link>}>
                <Facts
                  of={{
                    Reference: version.ref,
                    Source: version.provenance.location,
                    Commit: version.provenance.commit,
                    Added: <Time at={version.createdAt} />,
                    ...Object.fromEntries(
                      version.members
                        ?.filter(({ admission }) => admission === 'review')
                        .map((member, at) => [
                          `Held member ${at + 1}`,
                          <Link to={pathTo('reviews', pinned(member))}>
                            <Plain text={member.name} />
                          </Link>,
                        ]) ?? [],
                    ),
                  }}
                />
              </Card>
              <Behaviour version={version} />
            </div>
          </div>
        )}
      </Loaded>
    </Page>
  );
}
