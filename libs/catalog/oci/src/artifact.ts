import { buffer } from 'node:stream/consumers';
import { tarBlocks, type PackedFile } from '@capstan/archive';
import { contentDigest, type Entry } from '@capstan/capability';
import { gzipSync } from 'fflate';

export const MEDIA_TYPES = {
  index: 'application/vnd.oci.image.index.v1+json',
  manifest: 'application/vnd.oci.image.manifest.v1+json',
  config: 'application/vnd.oci.image.config.v1+json',
  layer: 'application/vnd.oci.image.layer.v1.tar+gzip',
};
const ARCHITECTURES = ['amd64', 'arm64'];

export interface Blob {
  mediaType: string;
  digest: string;
  content: Buffer;
}

export interface Artifact {
  index: Blob;
  manifests: Blob[];
  /** The layer and the configs. */
  blobs: Blob[];
}

function blobOf(mediaType: string, value: object): Blob {
  const content = Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value));
  return { mediaType, content, digest: contentDigest(content) };
}

const descriptorOf = ({ mediaType, digest, content }: Blob): object => ({ mediaType, digest, size: content.length });

function describe(
  entry: Entry,
  paths: string[],
): { annotations: Record<string, unknown>; labels: Record<string, unknown> } {
  const { name, description, version, metadata, members } = entry;
  const requires = (metadata.metadata as Record<string, unknown> | null | undefined)?.['toolhive.requires'];
  const required = [requires]
    .flat()
    .flatMap((item) => (typeof item === 'string' ? item.split(/[\s,]+/).filter(Boolean) : []));
  const counts: Record<string, number> = {};
  for (const { kind } of members ?? []) counts[`${kind}s`] = (counts[`${kind}s`] ?? 0) + 1;
  return {
    annotations: { name, description, version, requires: required.length > 0 ? JSON.stringify(required) : undefined },
    labels: {
      name,
      description,
      version,
      license: typeof metadata.license === 'string' ? metadata.license : undefined,
      allowedTools: metadata['allowed-tools'] === undefined ? undefined : JSON.stringify(metadata['allowed-tools']),
      components: members && JSON.stringify(counts),
      files: JSON.stringify(paths),
    },
  };
}

/**
 * Builds the OCI artifact of a skill or plugin, in ToolHive's layout. The same files and time give the same bytes on
 * any machine.
 */
export async function buildArtifact(entry: Entry, given: readonly PackedFile[], created: Date): Promise<Artifact> {
  const noun = entry.kind === 'bundle' ? 'plugin' : 'skill';
  const prefixed = (values: Record<string, unknown>): object =>
    Object.fromEntries(Object.entries(values).map(([key, value]) => [`dev.toolhive.${noun}s.${key}`, value]));
  const files = given.toSorted((a, b) => Buffer.compare(Buffer.from(a.path), Buffer.from(b.path)));
  const { annotations: own, labels } = describe(
    entry,
    files.map(({ path }) => path),
  );
  const time = created.toISOString().replace('.000Z', 'Z');
  const annotations = { 'org.opencontainers.image.created': time, ...prefixed(own) };
  const common = { schemaVersion: 2, artifactType: `dev.toolhive.${noun}s.v1` };

  const tar = await buffer(tarBlocks(files, created));
  // Compress without Node's zlib, whose output depends on its version and on the processor.
  const layer = blobOf(MEDIA_TYPES.layer, Buffer.from(gzipSync(tar, { level: 9, mtime: 0 })));
  const layers = [{ ...descriptorOf(layer), annotations: { 'org.opencontainers.image.title': `${noun}.tar.gz` } }];
  const platforms = ARCHITECTURES.map((architecture) => {
    const platform = { architecture, os: 'linux' };
    const config = blobOf(MEDIA_TYPES.config, {
      created: time,
      ...platform,
      config: { Labels: prefixed(labels) },
      rootfs: { type: 'layers', diff_ids: [contentDigest(tar)] },
    });
    return {
      platform,
      config,
      manifest: blobOf(MEDIA_TYPES.manifest, {
        ...common,
        mediaType: MEDIA_TYPES.manifest,
        config: descriptorOf(config),
        layers,
        annotations,
      }),
    };
  });
  const manifests = platforms.map(({ manifest, platform }) => ({ ...descriptorOf(manifest), platform }));
  return {
    index: blobOf(MEDIA_TYPES.index, { ...common, mediaType: MEDIA_TYPES.index, manifests, annotations }),
    manifests: platforms.map(({ manifest }) => manifest),
    blobs: [layer, ...platforms.map(({ config }) => config)],
  };
}

/** The artifact as an OCI image layout in a tar, which other OCI tools can read. */
export function layoutOf({ index, manifests, blobs }: Artifact, tag: string): Promise<Buffer> {
  const json = (path: string, value: object): PackedFile => ({
    path,
    executable: false,
    content: Buffer.from(JSON.stringify(value)),
  });
  return buffer(
    tarBlocks([
      json('oci-layout', { imageLayoutVersion: '1.0.0' }),
      json('index.json', {
        schemaVersion: 2,
        manifests: [{ ...descriptorOf(index), annotations: { 'org.opencontainers.image.ref.name': tag } }],
      }),
      ...[index, ...manifests, ...blobs].map(({ digest, content }) => ({
        path: `blobs/${digest.replace(':', '/')}`,
        executable: false,
        content,
      })),
    ]),
  );
}
