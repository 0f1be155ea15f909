import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { Action } from '../ui/form.js';
import { Patch } from '../ui/patch.js';
import { Loaded } from '../ui/states.js';
import { Table } from '../ui/table.js';
import { Badge, count } from '../ui/text.js';
import { errorsIn, type Draft } from './draft.js';
import { CaseResults, useCases } from './trials.js';

const WEEK_MS = 7 * 86_400_000;

function Replay({ draft: { name, set } }: { draft: Draft }): ReactNode {
  const replay = useData(['replay', name, set], () =>
    api.replay(name, { ...set, since: new Date(Date.now() - WEEK_MS).toISOString() }),
  );
  return (
    <Loaded query={replay}>
      {({ decisions, flipped, masked, truncated, flips, principals }) => (
        <>
          <p>
            Of {truncated && 'the newest '}
            {count(decisions, 'decision')} in the last week,{' '}
            <strong>{flipped.toLocaleString('en')} would change</strong>, for {count(principals.length, 'principal')}.
            {masked > 0 && ` ${masked} could not be replayed, since what they depend on was masked.`}
          </p>
          {flips.length > 0 && (
            <Table
              label="Decisions that would change"
              rows={flips}
              empty=""
              columns={[
                ['Who', (f) => f.principal],
                ['Action', (f) => f.action, 120],
                ['Resource', (f) => f.resource],
                [
                  'Change',
                  (f) => (
                    <>
                      <Badge value={f.from} /> → <Badge value={f.to} />
                    </>
                  ),
                  220,
                ],
                ['Times', (f) => f.count, 70],
              ]}
            />
          )}
        </>
      )}
    </Loaded>
  );
}

function Preview({ draft }: { draft: Draft }): ReactNode {
  const [cases] = useCases(draft);
  return (
    <>
      <h3>What changes</h3>
      <Patch text={draft.check.data?.diff?.patch ?? ''} />
      <h3>Test cases</h3>
      <CaseResults draft={draft} text={cases} />
      <h3>Who would be affected</h3>
      <Replay draft={draft} />
    </>
  );
}

export function Deploy({ draft }: { draft: Draft }): ReactNode {
  const { name, set, isChanged, check } = draft;
  return (
    <Action
      label="Deploy"
      title={`Deploy ${name}`}
      tone="primary"
      isWide
      disabled={!isChanged || !check.isCurrent || errorsIn(check.data).length > 0}
      run={() => api.pushPolicies(name, set)}
    >
      <Preview draft={draft} />
    </Action>
  );
}
