import type { ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { OVERSEERS, STAFF, useCan } from '../shell/identity.js';
import { Card, Facts, Page, pathTo, Tabs } from '../ui/page.js';
import { Loaded } from '../ui/states.js';
import { List, Table } from '../ui/table.js';
import { Badge, Copyable, Json, Plain, Reasons, Time, toneOf } from '../ui/text.js';
import { Exposure, RecallButton } from './exposure.js';
import { FileText } from './file-text.js';
import { Markdown } from './markdown.js';
import { SbomAction } from './sbom-action.js';
import { Behaviour, Changes, Files, Findings } from './scan-views.js';
import { Signatures } from './signatures.js';
import { nameIn, pinned, State, useVersion, type Version } from './version.js';

const quoted = (word: string): string => (/^[\w./:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function About({ version, mayRead }: { version: Version; mayRead: boolean }): ReactNode {
  const { ref, kind, files, members, tools, metadata, provenance, admission, review } = version;
  const main =
    files.find(({ path }) => /^skill\.md$/i.test(path)) ??
    files.find(({ path }) => /^readme\.md$/i.test(path)) ??
    (kind === 'bundle' ? undefined : files.find(({ path }) => /\.mdc?$/i.test(path)));
  const isStaff = useCan()(...STAFF);
  return (
    <div className="columns wide-first">
      <div className="stack">
        {members && (
          <Table
            label="Members"
            rows={members}
            empty="It has no members."
            columns={[
              [
                'Member',
                (member) => (
                  <Link to={pathTo('catalog', pinned(member))}>
                    <Plain text={member.name} />
                  </Link>
                ),
                240,
              ],
              ['Kind', (member) => member.kind, 90],
              ['State', (member) => <State of={member} />, 110],
              ['Description', (member) => member.description],
            ]}
          />
        )}
        {version.requires && (
          <Table
            label="Requirements"
            rows={version.requires}
            empty="It requires nothing."
            columns={[
              [
                'Requires',
                ({ ref: needed, wanted }) =>
                  needed === undefined ? (
                    wanted
                  ) : (
                    <Link to={pathTo('catalog', needed)}>
                      <Plain text={wanted} />
                    </Link>
                  ),
              ],
              ['Version', (required) => required.version, 200],
              ['State', ({ standing }) => <Badge value={standing} />, 110],
            ]}
          />
        )}
        {tools && (
          <Table
            label="Tools"
            rows={tools}
            empty="It declares no tools."
            columns={[
              ['Tool', ({ name }) => name, 240],
              ['Description', ({ description }) => (typeof description === 'string' ? description : '')],
            ]}
          />
        )}
        {main && mayRead ? (
          <Card title={main.path}>
            <FileText version={version} path={main.path}>
              {(text) => <Markdown text={text} />}
            </FileText>
          </Card>
        ) : (
          <Card title="Declaration">
            <Json value={metadata} />
          </Card>
        )}
      </div>
      <div className="stack">
        {admission === 'admitted' && (
          <Card title="Install">
            <Copyable label="the install command" text={`capstan add ${quoted(pinned(version))}`} />
          </Card>
        )}
        <Card title="Provenance">
          <Facts
            of={{
              Reference: ref,
              Source: provenance.source,
              Location: provenance.location,
              Path: provenance.path,
              Commit: provenance.commit,
              Digest: version.digest,
              Added: <Time at={version.createdAt} />,
              Tags: version.tags.join(', '),
              Aliases: version.aliases.join(', '),
              Installs: version.installs,
              Review:
                review &&
                `${review.decision === 'approve' ? 'Approved' : 'Rejected'} by ${review.by}: ${review.reason}`,
            }}
          />
        </Card>
        <Signatures version={version} />
        {isStaff && <Behaviour version={version} />}
      </div>
    </div>
  );
}

function Versions({ version: { ref, version: current } }: { version: Version }): ReactNode {
  const versions = useList(['versions', ref], (page) => api.versions(ref).page(page));
  return (
    <List
      label="Versions"
      of={versions}
      empty="It has no versions."
      columns={[
        [
          'Version',
          (each) => (
            <>
              <Link to={pathTo('catalog', pinned(each))}>{each.version}</Link>{' '}
              {each.version === current && <Badge value="shown" />}
            </>
          ),
          280,
        ],
        ['State', (each) => <State of={each} />, 190],
        ['Because', ({ reasons }) => reasons.map(({ message }) => message).join(' ')],
        ['Digest', ({ digest }) => digest.slice(0, 19), 190],
      ]}
    />
  );
}

export function Capability(): ReactNode {
  const [{ ref = '' }, can] = [useParams(), useCan()];
  const query = useVersion(ref);
  const { data } = query;
  const actions = data && (
    <>
      {data.admission === 'review' && can('reviewer') && (
        <Link className="button primary" to={pathTo('reviews', pinned(data))}>
          Review
        </Link>
      )}
      <SbomAction version={data} />
      {data.admission !== 'recalled' && can('reviewer') && <RecallButton version={data} />}
    </>
  );
  return (
    <Page
      title={nameIn(ref)}
      parent={['Catalog', '/catalog']}
      badges={
        data && (
          <>
            <Badge value={data.kind} />
            <Badge value="">{data.version}</Badge>
            <State of={data} />
          </>
        )
      }
      lead={<Plain text={data?.description} />}
      actions={actions}
    >
      <Loaded query={query}>
        {(version) => {
          const mayRead = version.admission === 'admitted' || can('reviewer', 'publisher');
          const findings = Object.values(version.scan?.counts ?? {}).reduce((a, b) => a + b, 0);
          return (
            <>
              {version.admission !== 'admitted' && version.reasons.length > 0 && (
                <div className={`notice ${toneOf(version.admission)}`}>
                  <Reasons reasons={version.reasons} />
                </div>
              )}
              {version.statusMessage !== undefined && (
                <div className="notice warn">
                  <Plain text={version.statusMessage} />
                </div>
              )}
              <Tabs
                base={pathTo('catalog', ref)}
                tabs={[
                  ['about', 'About', <About version={version} mayRead={mayRead} />],
                  mayRead && ['files', `Files (${version.files.length})`, <Files version={version} />],
                  can(...STAFF) && ['findings', `Findings (${findings})`, <Findings version={version} />],
                  can('reviewer', 'publisher') && ['changes', 'Changes', <Changes version={version} />],
                  ['versions', 'Versions', <Versions version={version} />],
                  can(...OVERSEERS) && ['installs', 'Installs and use', <Exposure of={version.ref} />],
                ]}
              />
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}
