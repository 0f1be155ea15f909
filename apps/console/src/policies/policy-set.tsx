import type * as Api from '@capstan/api';
import { use, useEffect, type ReactNode } from 'react';
import { useParams } from 'react-router';
import { api, ApiError } from '../api/client.js';
import { useData, useList } from '../api/hooks.js';
import { IdentityContext, useCan } from '../shell/identity.js';
import { Action } from '../ui/form.js';
import { Page, pathTo, Tabs } from '../ui/page.js';
import { Patch } from '../ui/patch.js';
import { Loaded } from '../ui/states.js';
import { List } from '../ui/table.js';
import { Badge, Time } from '../ui/text.js';
import { Builder } from './builder.js';
import { Deploy } from './deploy.js';
import { useDraft, type Draft } from './draft.js';
import { Editor } from './editor.js';
import { Graph } from './graph.js';
import { Playground, Tests } from './trials.js';

type StoredSet = Api.PolicySet;
const PARENT: [string, string] = ['Policies', '/policies'];

function Difference({ name, from, to }: { name: string; from: number; to: number }): ReactNode {
  return (
    <Loaded query={useData(['policy-diff', name, from, to], () => api.policyDiff(name, { from, to }))}>
      {({ patch }) => <Patch text={patch} />}
    </Loaded>
  );
}

function History({ draft: { name, isLocked }, current }: { draft: Draft; current: number }): ReactNode {
  return (
    <List
      label="Versions"
      of={useList(['policy-versions', name], (page) => api.policyVersions(name).page(page))}
      empty="It has never been deployed in this workspace."
      columns={[
        [
          'Version',
          ({ version }) => (
            <>
              {version} {version === current && <Badge value="active">in force</Badge>}
            </>
          ),
          160,
        ],
        ['Deployed by', ({ pushedBy }) => pushedBy],
        ['When', ({ pushedAt }) => <Time at={pushedAt} exact />, 180],
        !isLocked && [
          '',
          ({ version }) =>
            version !== current && (
              <Action
                label="Roll back"
                title={`Roll back to version ${version}`}
                tone="small"
                isWide
                run={() => api.rollBackPolicies(name, version)}
              >
                <Difference name={name} from={current} to={version} />
              </Action>
            ),
          110,
        ],
      ]}
    />
  );
}

function PolicySetEditor({
  stored: { name, version, text, entities, schema, scope, agent, identity },
}: {
  stored: StoredSet;
}): ReactNode {
  const [can, { workspace }] = [useCan(), use(IdentityContext)];
  const isInherited = scope === 'organisation' && workspace !== 'default';
  const draft = useDraft(
    workspace,
    name,
    { text, entities, schema, scope, agent, identity },
    isInherited || !can('admin'),
  );
  const { isChanged, setText } = draft;
  // Clear the saved draft once it equals the deployed text, or it would show as an edit after someone else deploys.
  useEffect(() => {
    if (!isChanged) setText(text);
  });
  return (
    <Page
      title={name}
      parent={PARENT}
      badges={
        <>
          <Badge value={isInherited ? 'inherited' : scope} />
          <Badge value="">{version > 0 ? `version ${version}` : text === '' ? 'new' : 'built in'}</Badge>
          {isChanged && <Badge value="pending">draft</Badge>}
        </>
      }
      lead={isInherited ? "These rules are the organisation's, and are locked in this workspace." : undefined}
      actions={
        !draft.isLocked && (
          <>
            <button disabled={!isChanged} onClick={() => setText(text)}>
              Discard draft
            </button>
            <Deploy draft={draft} />
          </>
        )
      }
    >
      <Tabs
        base={pathTo('policies', name)}
        tabs={[
          ['rules', 'Rules', <Builder draft={draft} />],
          ['graph', 'Graph', <Graph draft={draft} />],
          ['cedar', 'Cedar', <Editor draft={draft} />],
          ['tests', 'Tests', <Tests draft={draft} />],
          ['playground', 'Playground', <Playground draft={draft} />],
          ['history', 'History', <History draft={draft} current={version} />],
        ]}
      />
    </Page>
  );
}

export function PolicySet(): ReactNode {
  const { name = '' } = useParams();
  const set = useData<StoredSet>(['policy', name], () =>
    api.policySet(name).catch((error: unknown) => {
      if (error instanceof ApiError && error.status === 404)
        return { name, version: 0, text: '', scope: 'workspace', policyIds: [] };
      throw error;
    }),
  );
  return set.data ? (
    <PolicySetEditor key={name} stored={set.data} />
  ) : (
    <Page title={name} parent={PARENT}>
      <Loaded query={set}>{() => undefined}</Loaded>
    </Page>
  );
}
