import { line } from '@capstan/api';
import type { Kind } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import type { Route } from '@capstan/runtime';
import { CAPSTAN_META, isObject } from '@capstan/server-json';
import { truncate } from '@capstan/text';
import type { Transaction } from '../database.js';
import type { RegistryView } from '../registries/view.js';
import { archiveUrl, type ArchiveForm } from './archives.js';
import { optional, Paging, protocolRoute, servedPage } from './protocol-route.js';
import { findServed, newestFirst, type Served } from './served.js';

const DEFAULT_PAGE = 50;

const textOf = (value: unknown, length: number): string | undefined =>
  typeof value === 'string' && value ? truncate(value, length) : undefined;

/** ToolHive fetches the files itself, so it is given the very commit or digest that was scanned. */
function packagesOf({ provenance: { type, location, commit, path } }: Served): object[] {
  if (type === 'oci' && commit)
    return [
      {
        registryType: 'oci',
        identifier: `${location.replace(/^oci(\+http)?:\/\/|(:[^/]*|@.*)$/g, '')}@${commit}`,
        digest: commit,
      },
    ];
  if (type !== 'git' || location.startsWith('file:') || path.includes('#')) return [];
  return [
    {
      registryType: 'git',
      url: location.replace(/^([^/]+@[^/:]+):(?!\/\/)\/?/, 'ssh://$1/'),
      ref: commit,
      commit,
      subfolder: path || undefined,
    },
  ];
}

function toRecord(served: Served, form: ArchiveForm, baseUrl: string): object {
  const { servedName, name, version, status, metadata, ref, digest, statusMessage } = served;
  return {
    namespace: servedName.slice(0, servedName.indexOf('/')),
    name,
    version,
    description: textOf(served.description, 1024) ?? name,
    status,
    license: textOf(metadata.license, 256),
    compatibility: textOf(metadata.compatibility, 500),
    allowedTools: metadata['allowed-tools'],
    metadata: isObject(metadata.metadata) ? metadata.metadata : undefined,
    packages: packagesOf(served),
    _meta: {
      [CAPSTAN_META]: {
        ref,
        digest,
        statusMessage: statusMessage ?? undefined,
        archiveUrl: archiveUrl(baseUrl, form, served),
      },
    },
  };
}

function routesFor(prisma: Transaction, kind: Kind, form: ArchiveForm): Route[] {
  const list = `${form}s`;
  const path = `/v0.1/x/dev.toolhive/${list}`;
  const params = { namespace: line(300), name: line(200) };

  async function versionsOf(
    view: RegistryView,
    { namespace, name, version }: { namespace: string; name: string; version?: string },
  ): Promise<[Served, ...Served[]]> {
    const [first, ...rest] = (
      await findServed(prisma, view, { kinds: [kind], servedName: `${namespace}/${name}`, version })
    ).sort(newestFirst);
    if (!first) throw new CapstanError('not_found', `There is no such ${form}.`);
    return [first, ...rest];
  }

  return [
    protocolRoute(prisma, {
      path,
      summary: `ToolHive: list ${list}`,
      query: { ...Paging, status: optional(line(200)) },
      async handle({ view, baseUrl, query: { status, limit = DEFAULT_PAGE, ...query } }) {
        const statuses = status?.toLowerCase().split(/\s*,\s*/);
        const page = await servedPage(
          prisma,
          view,
          { ...query, kinds: [kind], version: 'latest', inDescription: true, statuses, limit },
          (served) => toRecord(served, form, baseUrl),
        );
        return { [list]: page.items, metadata: page.metadata };
      },
    }),
    protocolRoute(prisma, {
      path: `${path}/:namespace/:name`,
      summary: `ToolHive: show a ${form}'s latest version`,
      params,
      handle: async ({ view, baseUrl, params: given }) =>
        toRecord((await versionsOf(view, { ...given, version: 'latest' }))[0], form, baseUrl),
    }),
    protocolRoute(prisma, {
      path: `${path}/:namespace/:name/versions`,
      summary: `ToolHive: list a ${form}'s versions`,
      params,
      async handle({ view, baseUrl, params: given }) {
        const versions = await versionsOf(view, given);
        return {
          [list]: versions.map((served) => toRecord(served, form, baseUrl)),
          metadata: { count: versions.length },
        };
      },
    }),
    protocolRoute(prisma, {
      path: `${path}/:namespace/:name/versions/:version`,
      summary: `ToolHive: show a ${form}'s version`,
      params: { ...params, version: line(300) },
      handle: async ({ view, baseUrl, params: given }) => toRecord((await versionsOf(view, given))[0], form, baseUrl),
    }),
  ].flat();
}

export function toolHiveRoutes(prisma: Transaction): Route[] {
  return [...routesFor(prisma, 'skill', 'skill'), ...routesFor(prisma, 'bundle', 'plugin')];
}
