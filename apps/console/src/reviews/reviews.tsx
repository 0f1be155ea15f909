import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { pinned } from '../catalog/version.js';
import { Page, pathTo } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Plain } from '../ui/text.js';

export function Reviews(): ReactNode {
  const held = useList(['reviews'], (page) => api.reviews().page(page), {
    everyMs: 5000,
  });
  return (
    <Page title="Review queue" lead="Versions that policy holds until a person has looked, oldest first.">
      <List
        label="Held versions"
        of={held}
        empty="Nothing waits for review."
        columns={[
          [
            'Name',
            (item) => (
              <Link to={pathTo('reviews', pinned(item))}>
                <Plain text={item.name} />
              </Link>
            ),
            260,
          ],
          ['Kind', ({ kind }) => kind, 100],
          ['Version', ({ version }) => version, 180],
          ['Source', ({ source }) => source, 170],
          ['Held because', ({ reasons }) => reasons.map(({ message }) => message).join(' ')],
        ]}
      />
    </Page>
  );
}
