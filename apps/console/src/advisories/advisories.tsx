import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { Page, pathTo, Tabs } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Plain, Time } from '../ui/text.js';
import { AdvisorySeverity } from './advisory.js';
import { Mirrors } from './mirrors.js';

function Records({ matched }: { matched: boolean }): ReactNode {
  const records = useList(['advisories', matched], (page) => api.advisories.list({ matched }).page(page));
  return (
    <List
      label="Advisories"
      of={records}
      empty={
        matched ? 'No record matches a version in the catalog.' : 'Add a mirror, or run "capstan advisory import".'
      }
      columns={[
        [
          'Id',
          ({ id }) => (
            <Link to={pathTo('advisories/records', id)}>
              <Plain text={id} />
            </Link>
          ),
          220,
        ],
        ['Severity', (advisory) => <AdvisorySeverity of={advisory} />, 110],
        ['Packages', ({ packages }) => packages.join(', ')],
        ['Summary', ({ summary }) => summary],
        ['Modified', ({ modified }) => <Time at={modified} />, 120],
      ]}
    />
  );
}

export function Advisories(): ReactNode {
  return (
    <Page title="Advisories" lead="Known vulnerabilities and malware in the packages that capabilities use.">
      <Tabs
        base="/advisories"
        tabs={[
          ['matched', 'In the catalog', <Records matched />],
          ['all', 'All records', <Records matched={false} />],
          ['mirrors', 'Mirrors', <Mirrors />],
        ]}
      />
    </Page>
  );
}
