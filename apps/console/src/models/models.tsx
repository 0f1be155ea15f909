import type { ReactNode } from 'react';
import { Page, Tabs } from '../ui/page.js';
import { Prices } from './prices.js';
import { Proxies } from './proxies.js';

export function Models(): ReactNode {
  return (
    <Page title="Models" lead="The proxies through which agents call models, and what each model costs.">
      <Tabs
        base="/models"
        tabs={[
          ['proxies', 'Proxies', <Proxies />],
          ['prices', 'Prices', <Prices />],
        ]}
      />
    </Page>
  );
}
