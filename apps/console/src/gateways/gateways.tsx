import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { Page, pathTo } from '../ui/page.js';
import { List } from '../ui/table.js';
import { Time } from '../ui/text.js';

export function Gateways(): ReactNode {
  return (
    <Page title="Gateways" lead="Each serves many MCP servers as one, with every call decided.">
      <List
        label="Gateways"
        of={useList(['gateways'], () => api.gateways().page())}
        empty={
          <>
            There is no gateway yet. Define one with <code>capstan gateway set NAME FILE</code>.
          </>
        }
        columns={[
          ['Name', ({ name }) => <Link to={pathTo('gateways', name)}>{name}</Link>, 200],
          ['URL', ({ url }) => url],
          ['Description', ({ description }) => description],
          ['Changed', ({ updatedAt }) => <Time at={updatedAt} />, 130],
        ]}
      />
    </Page>
  );
}
