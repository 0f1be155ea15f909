import type * as Api from '@capstan/api';
import type { ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import { api } from '../api/client.js';
import { useData, useList } from '../api/hooks.js';
import { pinned } from '../catalog/version.js';
import { OVERSEERS, useCan } from '../shell/identity.js';
import { Card, Facts, Page, pathTo } from '../ui/page.js';
import { Loaded } from '../ui/states.js';
import { List } from '../ui/table.js';
import { Badge, Json, Plain, Time } from '../ui/text.js';

export function AdvisorySeverity({ of: { withdrawn, isMalware, severity } }: { of: Api.Advisory }): ReactNode {
  if (withdrawn) return <Badge value="">withdrawn</Badge>;
  return <Badge value={severity ?? ''}>{isMalware ? 'malware' : (severity ?? 'unrated')}</Badge>;
}

const packagesIn = ({ matches }: Api.AffectedVersion): string =>
  matches
    .map(({ package: { name, version, range }, certainty }) => `${name}@${version ?? range ?? '*'} (${certainty})`)
    .join(', ');

function Affected({ id }: { id: string }): ReactNode {
  const versions = useList(['advisories', id, 'affected'], (page) => api.advisories.affected(id).page(page));
  const pathOf = (version: Api.AffectedVersion): string => pathTo('catalog', pinned(version));
  return (
    <List
      label="Affected versions"
      of={versions}
      empty="It matches no version in the catalog."
      columns={[
        [
          'Version',
          (version) => (
            <Link to={`${pathOf(version)}/findings`}>
              <Plain text={pinned(version)} />
            </Link>
          ),
        ],
        ['Packages', packagesIn],
        useCan()(...OVERSEERS) && [
          'Exposure',
          (version) => <Link to={`${pathOf(version)}/installs`}>Who has it</Link>,
          120,
        ],
      ]}
    />
  );
}

export function Advisory(): ReactNode {
  const { id = '' } = useParams();
  const query = useData(['advisories', id], () => api.advisories.show(id));
  return (
    <Page
      title={id}
      parent={['Advisories', '/advisories']}
      badges={query.data && <AdvisorySeverity of={query.data} />}
      lead={<Plain text={query.data?.summary} />}
    >
      <Loaded query={query}>
        {({ aliases, packages, modified, mirror, record }) => (
          <>
            <Affected id={id} />
            <Card title="Record">
              <Facts
                of={{
                  Aliases: aliases.join(', '),
                  Packages: packages.join(', '),
                  Modified: <Time at={modified} />,
                  Mirror: mirror,
                }}
              />
              <Json value={record} />
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
