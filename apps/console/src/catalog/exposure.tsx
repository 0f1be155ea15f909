import { useState, type ReactNode } from 'react';
import { api } from '../api/client.js';
import { useChange, useData } from '../api/hooks.js';
import { Choice, Dialog, Form, ReasonField } from '../ui/form.js';
import { Failure, Loaded } from '../ui/states.js';
import { Table } from '../ui/table.js';
import { Badge, count, Time } from '../ui/text.js';
import { pinned, type Version } from './version.js';

const useExposure = (ref: string, all: boolean) => useData(['exposure', ref, all], () => api.exposure(ref, { all }));

/** Where some versions are recalled, it begins with only those, unless `isPreview` is set. */
export function Exposure({ of, isPreview = false }: { of: string; isPreview?: boolean }): ReactNode {
  const [all, setAll] = useState(isPreview);
  return (
    <Loaded query={useExposure(of, all)}>
      {({ versions, isRecalled, installs, uses, copiesOut }) => (
        <>
          <p>
            <strong>{count(copiesOut, 'copy is', 'copies are')} installed</strong>, and{' '}
            {count(uses.length, 'principal has', 'principals have')} used it.
            {isRecalled && !all && (
              <>
                {' '}
                This counts {count(versions.length, 'recalled version')}.{' '}
                <button type="button" onClick={() => setAll(true)}>
                  Count every version
                </button>
              </>
            )}
          </p>
          <Table
            label="Installs"
            rows={installs}
            empty="Nobody has installed it."
            columns={[
              ['Who', (i) => i.principal, 130],
              ['Machine', (i) => i.machine, 130],
              ['Where', (i) => (i.foundAt ? `${i.path} (found at ${i.foundAt.join(', ')})` : i.path)],
              ['Version', (i) => i.version, 120],
              ['State', (i) => <Badge value={i.state} />, 110],
              ['When', (i) => <Time at={i.installedAt} />, 110],
            ]}
          />
          <Table
            label="Uses"
            rows={uses}
            empty="No use is recorded."
            columns={[
              ['Used by', (u) => u.principal],
              ['Calls', (u) => u.count, 100],
              ['First', (u) => <Time at={u.firstAt} />, 130],
              ['Last', (u) => <Time at={u.lastAt} />, 130],
            ]}
          />
        </>
      )}
    </Loaded>
  );
}

function RecallDialog({ version, onClose }: { version: Version; onClose: () => void }): ReactNode {
  const [own] = useState(pinned(version));
  const [ref, setRef] = useState(own);
  const reach = useData(['recall', ref], () => api.recall({ ref, reason: 'A dry run.', dryRun: true }));
  const exposure = useExposure(ref, true);
  const recall = useChange((reason: string) => api.recall({ ref, reason }).then(onClose));
  return (
    <Dialog title={`Recall ${version.name}`} onClose={onClose} isWide>
      <Form onSubmit={(value) => recall.mutate(value('reason'))}>
        <div className="row">
          <Choice
            label="What to recall"
            value={ref}
            options={[
              [own, `Version ${own.replace(/^.*@/, '')}`],
              [version.ref, 'Every version'],
            ]}
            onChange={setRef}
          />
          {reach.data && (
            <span className="muted">
              It reaches {count(reach.data.versions.length + reach.data.containers.length, 'version')} and{' '}
              {count(reach.data.bundles.length, 'bundle')}.
              {!!reach.data.dependants?.length && ` It is required by ${count(reach.data.dependants.length, 'skill')}.`}
            </span>
          )}
        </div>
        <Exposure of={ref} isPreview />
        <ReasonField />
        {recall.error && <Failure error={recall.error} />}
        <div className="row end">
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          <button className="danger solid" disabled={exposure.isPending || recall.isPending}>
            Recall
          </button>
        </div>
      </Form>
    </Dialog>
  );
}

/** Shows who a recall would affect before the user can confirm it. */
export function RecallButton({ version }: { version: Version }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button className="danger" onClick={() => setOpen(true)}>
        Recall
      </button>
      {isOpen && <RecallDialog version={version} onClose={() => setOpen(false)} />}
    </>
  );
}
