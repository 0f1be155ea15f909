// Capabilities and packages as CycloneDX components.
import { Provenance, type PackageUse, type Pinned } from '@capstan/api';
import { withoutQuery } from '@capstan/outbound';
import { membersOf } from '@capstan/server-json';
import { PackageURL } from 'packageurl-js';
import type { Resolved } from '../catalog/resolve.js';
import { filesOf } from '../catalog/views.js';
import { licencesOf } from './licences.js';

export interface Component {
  'bom-ref': string;
  type: string;
  name: string;
  version?: string | undefined;
  scope?: string;
  [member: string]: unknown;
}

const ALGORITHMS = new Map([
  ['sha1', { alg: 'SHA-1', length: 40 }],
  ['sha256', { alg: 'SHA-256', length: 64 }],
  ['sha384', { alg: 'SHA-384', length: 96 }],
  ['sha512', { alg: 'SHA-512', length: 128 }],
]);
const PURL_TYPES = new Map([
  ['npm', 'npm'],
  ['PyPI', 'pypi'],
  ['Go', 'golang'],
  ['crates.io', 'cargo'],
  ['RubyGems', 'gem'],
  ['NuGet', 'nuget'],
]);

export const refOf = ({ ref, version }: Pick<Pinned, 'ref' | 'version'>): string => `${ref}@${version}`;

export const propertiesOf = (values: Record<string, string | undefined>): { name: string; value: string }[] =>
  Object.entries(values).flatMap(([name, value]) => (value ? { name: `capstan:${name}`, value } : []));

function hashesOf(digests: string[]): { alg: string; content: string }[] {
  return digests.flatMap((digest) => {
    const [name = '', content = ''] = digest.split(':');
    const algorithm = ALGORITHMS.get(name);
    return algorithm?.length === content.length ? { alg: algorithm.alg, content } : [];
  });
}

/** Undefined for a name that the purl specification refuses. */
function purlOf(type: string, path: string, version?: string, qualifiers?: Record<string, string>): string | undefined {
  const at = path.lastIndexOf('/');
  try {
    return new PackageURL(
      type,
      at > 0 ? path.slice(0, at) : undefined,
      path.slice(at + 1),
      version,
      qualifiers,
    ).toString();
  } catch {
    return undefined;
  }
}

function purlOfPackage({ ecosystem, name, version, hashes = [] }: PackageUse): string | undefined {
  if (ecosystem !== 'OCI')
    return purlOf(
      PURL_TYPES.get(ecosystem) ?? 'generic',
      name,
      ecosystem === 'Go' && version ? `v${version}` : version,
    );
  const tag = version === hashes[0] ? undefined : version;
  return purlOf('oci', name.replace(/.*\//, ''), hashes[0], { repository_url: name, ...(tag && { tag }) });
}

export function packageComponent(use: PackageUse): Component {
  const { ecosystem, name, version, range, hashes = [], license, isDevelopment } = use;
  const purl = purlOfPackage(use);
  const allowed = version === undefined ? (range ?? '*') : undefined;
  return {
    'bom-ref': [purl ?? `${ecosystem}:${name}@${version ?? ''}`, allowed].filter(Boolean).join(' '),
    type: ecosystem === 'OCI' ? 'container' : 'library',
    name,
    version,
    purl,
    scope: isDevelopment ? 'excluded' : 'required',
    hashes: hashesOf(hashes),
    licenses: licencesOf(license),
    properties: propertiesOf({ 'allowed-versions': allowed }),
  };
}

/** A version, from no more than a lock file says of it. */
export function pinnedComponent(pin: Pinned): Component {
  const [, kind = '', group = '', name = pin.ref] = /^([^:]*):([^/]*)\/(.+)$/.exec(pin.ref) ?? [];
  return {
    'bom-ref': refOf(pin),
    type: kind === 'mcp-server' || kind === 'bundle' ? 'application' : 'library',
    group,
    name,
    version: pin.version,
    purl: purlOf('generic', `${group}/${name}`, pin.version, { checksum: pin.digest }),
    hashes: hashesOf([pin.digest]),
    properties: propertiesOf({ kind, admission: 'unknown' }),
  };
}

function referencesTo(type: string, url: unknown): { type: string; url: string }[] {
  if (typeof url !== 'string' || !/^(?:https?|ssh|git|oci):\/\//.test(url) || !URL.canParse(url)) return [];
  // A URL may have characters that the schema's IRIs may not.
  return [{ type, url: withoutQuery(url).replace(/[ "<>\\^`{|}]|%(?![\da-f]{2})/gi, encodeURIComponent) }];
}

export function capabilityComponent({ capability, version }: Resolved, { withFiles = false } = {}): Component {
  const { ref, kind, source } = capability;
  const { description, admission, status } = version;
  const [metadata, { type, location, commit, path }] = [
    membersOf(version.metadata),
    Provenance.parse(version.provenance),
  ];
  const files = withFiles ? filesOf(version).filter(({ fromMember }) => !fromMember) : undefined;
  return {
    ...pinnedComponent({ ...version, ref }),
    description,
    licenses: licencesOf(metadata.license),
    externalReferences: [
      ...referencesTo(type === 'git' ? 'vcs' : 'distribution', location),
      ...referencesTo('vcs', membersOf(metadata.repository).url ?? metadata.repository),
    ],
    pedigree: type === 'git' && commit ? { commits: [{ uid: commit }] } : undefined,
    properties: propertiesOf({ kind, admission, status, source, 'source-type': type, location, commit, path }),
    components: files?.map((file) => ({ type: 'file', name: file.path, hashes: hashesOf([file.digest]) })),
  };
}
