import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { Action } from '../ui/form.js';
import { pinned, type Version } from './version.js';

export const SbomAction = ({ version }: { version: Version }): ReactNode => (
  <Action
    label="SBOM"
    title="Write a bill of materials"
    run={async () => (await api.sbom({ ref: pinned(version) })).text()}
    then={(text) => (
      <p>
        <a
          href={`data:application/json;charset=utf-8,${encodeURIComponent(text)}`}
          download={`${version.name}.cdx.json`}
        >
          Save it as a file
        </a>
      </p>
    )}
  >
    <p>It lists this version's files, members, packages and known vulnerabilities, in CycloneDX.</p>
  </Action>
);
