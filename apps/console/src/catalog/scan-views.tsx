import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { Permissions } from '../ui/permissions.js';
import { Card, Facts, useFilters } from '../ui/page.js';
import { Patch } from '../ui/patch.js';
import { Empty, Loaded } from '../ui/states.js';
import { Badge, Plain } from '../ui/text.js';
import { SourceLines } from './source-lines.js';
import { pinned, useReport, type Report, type Version } from './version.js';

const BEHAVIOURS = [
  ['hosts', 'Hosts'],
  ['commands', 'Commands'],
  ['paths', 'Paths'],
  ['variables', 'Variables'],
] as const;

function WithReport({ version, children }: { version: Version; children: (report: Report) => ReactNode }): ReactNode {
  const report = useReport(version);
  return version.scan ? <Loaded query={report}>{children}</Loaded> : <Empty>It has not been scanned yet.</Empty>;
}

export function Findings({ version }: { version: Version }): ReactNode {
  return (
    <WithReport version={version}>
      {({ findings }) =>
        findings.length === 0 ? (
          <Empty>The scan found nothing.</Empty>
        ) : (
          [...new Set(findings.map(({ file }) => file))].map((path) => (
            <Card key={path} title={path}>
              <SourceLines
                version={version}
                path={path}
                findings={findings.filter(({ file }) => file === path)}
                isFolded
              />
            </Card>
          ))
        )
      }
    </WithReport>
  );
}

export function Behaviour({ version }: { version: Version }): ReactNode {
  return (
    <Card title="Behaviour">
      <WithReport version={version}>
        {({ behaviour, gained, proposedPermissions: proposed }) => {
          const present = BEHAVIOURS.filter(([key]) => behaviour[key].length > 0);
          const chips = (key: keyof typeof gained): ReactNode => (
            <span className="row tight">
              {behaviour[key].map((item) => (
                <Badge key={item} value={gained[key].includes(item) ? 'warning' : ''}>
                  <Link to={`/behaviour?${key.slice(0, -1)}=${encodeURIComponent(item)}`} title="What else does this?">
                    <Plain text={item} />
                  </Link>
                  {gained[key].includes(item) && ' (new)'}
                </Badge>
              ))}
            </span>
          );
          return present.length > 0 ? (
            <Facts
              of={{
                ...Object.fromEntries(present.map(([key, label]) => [label, chips(key)])),
                ...(proposed && { 'Proposed permissions': <Permissions of={proposed} /> }),
              }}
            />
          ) : (
            <p className="muted">The scan saw no host, command, outside path or variable.</p>
          );
        }}
      </WithReport>
    </Card>
  );
}

export function Changes({ version }: { version: Version }): ReactNode {
  const ref = pinned(version);
  const diff = useData(['diff', ref], () => api.diff(ref));
  return (
    <Loaded query={diff}>
      {({ from, files }) => (
        <>
          <p className="muted">
            {from === undefined ? 'There is no earlier version, so everything is new.' : `Compared with ${from}.`}
          </p>
          {files.map(({ path, change, executable, patch, omitted }) => (
            <Card
              key={path}
              title={path}
              actions={
                <span className="row">
                  {executable !== undefined && (
                    <Badge value="warning">{executable ? 'now executable' : 'no longer executable'}</Badge>
                  )}
                  <Badge value={change} />
                </span>
              }
            >
              {patch === undefined ? (
                omitted && <Empty>It is {omitted.replace('-', ' ')}, and is not compared.</Empty>
              ) : (
                <Patch text={patch} />
              )}
            </Card>
          ))}
        </>
      )}
    </Loaded>
  );
}

export function Files({ version }: { version: Version }): ReactNode {
  const [{ file: path = version.files[0]?.path ?? '' }, setFilters] = useFilters();
  const findings = useReport(version).data?.findings ?? [];
  return (
    <div className="columns narrow-first">
      <nav className="card picker" aria-label="Files">
        {version.files.map((file) => (
          <button
            key={file.path}
            className="quiet"
            aria-current={file.path === path}
            onClick={() => setFilters({ file: file.path })}
          >
            <span>
              <Plain text={file.path} />
            </span>
            {file.executable && <Badge value="runs" />}
          </button>
        ))}
      </nav>
      <Card title={path}>
        <SourceLines key={path} version={version} path={path} findings={findings.filter(({ file }) => file === path)} />
      </Card>
    </div>
  );
}
