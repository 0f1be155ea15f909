import type { ReactNode } from 'react';
import { useCan } from '../shell/identity.js';
import { Page, Tabs } from '../ui/page.js';
import { DeadLetters } from './dead-letters.js';
import { Keys } from './keys.js';
import { KillSwitch, Lockouts } from './lockouts.js';

export function Access(): ReactNode {
  const can = useCan();
  return (
    <Page title="Access" lead="Who may call Capstan, and who is stopped." actions={can('admin') && <KillSwitch />}>
      <Tabs
        base="/access"
        tabs={[
          can('admin') && ['keys', 'Keys', <Keys />],
          ['lockouts', 'Lockouts', <Lockouts />],
          can('operator') && ['dead-letter', 'Dead letters', <DeadLetters />],
        ]}
      />
    </Page>
  );
}
