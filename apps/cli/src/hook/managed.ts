// `capstan hooks install --managed`: asks the server what machines are to be held to, and writes that for each harness.
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { collect, type CapstanClient } from '@capstan/client';
import {
  harnessOf,
  MANAGED_LAYOUTS,
  type Forbidden,
  type ManagedLayout,
  type ManagedProxy,
  type Platform,
} from '@capstan/harnesses';
import { planManaged, proxiesFor, writeManaged, type ManagedPlan, type ManagedTerms } from '@capstan/installer';
import { pinnedRouteTo } from '@capstan/outbound/light';
import { usageError } from '@capstan/terminal';
import type { Session } from '../session.js';
import { CREDENTIAL_RULE, CREDENTIAL_STORES } from './credential-stores.js';
import { programWords } from './program-words.js';
import { OWN_PLATFORM } from './surroundings.js';

export interface ManagedOptions {
  root?: string;
  platform?: Platform;
  path?: string;
  sandbox?: boolean;
  modelProxy?: string[];
}

type Result = ReturnType<typeof writeManaged>;

function layoutsOf(named: string[]): [string, ManagedLayout][] {
  return (named.length > 0 ? named : Object.keys(MANAGED_LAYOUTS)).map((id) => {
    const layout = MANAGED_LAYOUTS[id];
    if (!layout)
      throw usageError(`${id} has no admin-level settings. These do: ${Object.keys(MANAGED_LAYOUTS).join(', ')}.`);
    return [id, layout];
  });
}

function rootOf({ root = '/' }: ManagedOptions): string {
  if (root === '' || statSync(root, { throwIfNoEntry: false })?.isDirectory() === false)
    throw usageError('--root must name a folder.');
  return resolve(root);
}

/** Fixes what a user could otherwise set to send the hook's question elsewhere, or to run other code in its place. */
function pinnedProgram(url: string, { root, path }: ManagedOptions): string[] {
  if (path?.split(':').some((folder) => !folder.startsWith('/')))
    throw usageError('--path takes absolute folders, separated by colons.');
  return [
    ...['/usr/bin/env', `CAPSTAN_URL=${url}`, `CAPSTAN_PROXY=${pinnedRouteTo(new URL(url))}`, 'NODE_OPTIONS='],
    ...(path === undefined ? [] : [`PATH=${path}`]),
    ...((root ?? path) === undefined ? programWords() : ['capstan']),
  ];
}

async function forbiddenOn(client: CapstanClient): Promise<Forbidden[]> {
  const [patterns, packs] = await Promise.all([collect(client.forbiddenPatterns()), collect(client.packs())]);
  const isEnforced = packs.some(({ rules }) =>
    rules.some(({ id, mode }) => id === CREDENTIAL_RULE && mode === 'enforce'),
  );
  return [...patterns, ...(isEnforced ? CREDENTIAL_STORES : [])];
}

async function proxiesNamed(client: CapstanClient, names: string[] = []): Promise<ManagedProxy[]> {
  const proxies = await Promise.all([...new Set(names)].map((name) => client.modelProxy(name)));
  for (const { name, provider } of proxies) {
    const first = proxies.find((each) => each.provider === provider)?.name;
    if (first !== name)
      throw usageError(`${first ?? ''} and ${name} are both proxies for ${provider}. Name one of them.`);
  }
  return proxies.map(({ provider, proxyUrl }) => ({ provider, url: proxyUrl }));
}

function notesOnProxy(layout: ManagedLayout, terms: ManagedTerms): string[] {
  const { modelProxy } = layout;
  if (!terms.modelProxies?.length) return [];
  if (!modelProxy) return ['It cannot be pointed at a model proxy.'];
  if (proxiesFor(layout, terms).length === 0)
    return [`It uses no model proxy, since none of them is for ${modelProxy.providers.join(' or ')}.`];
  return [modelProxy.limits];
}

function notesOn(id: string, layout: ManagedLayout, plan: ManagedPlan, terms: ManagedTerms): string[] {
  const { sandbox, limits } = layout;
  const needs = terms.hasSandbox && terms.platform === 'linux' ? sandbox?.needs : undefined;
  const policies = [...new Set(plan.unexpressed.map(({ policyId }) => policyId))];
  return [
    limits,
    ...notesOnProxy(layout, terms),
    ...(needs
      ? [
          `On a machine without ${new Intl.ListFormat('en', { type: 'disjunction' }).format(needs.programs)}, it ${needs.otherwise}. Ship what it needs, or use --no-sandbox.`,
        ]
      : []),
    ...(layout.denyRules && policies.length > 0
      ? [`Its deny rules cannot express all of ${policies.join(', ')}. The hook enforces them.`]
      : []),
  ].map((note) => `${id}: ${note}`);
}

export async function installManaged(session: Session, named: string[], options: ManagedOptions): Promise<Result> {
  const [layouts, root, { platform = OWN_PLATFORM }] = [layoutsOf(named), rootOf(options), options];
  if (options.root === undefined && platform !== OWN_PLATFORM)
    throw usageError('Settings for another system need --root.');
  const [{ client }, { url }] = [session, session.connection()];
  const program = pinnedProgram(url, options);
  const [forbidden, gateways, registries, { oauth: hasOAuth }, modelProxies] = await Promise.all([
    forbiddenOn(client),
    collect(client.gateways()),
    collect(client.registries()),
    client.signInOptions(),
    proxiesNamed(client, options.modelProxy),
  ]);
  const terms: ManagedTerms = {
    url,
    platform,
    program,
    forbidden,
    hasSandbox: options.sandbox !== false,
    gateways: gateways.map((gateway) => ({ name: `capstan-${gateway.name}`, url: gateway.url })),
    hasOAuth,
    modelProxies,
    registries: registries.map(({ path }) => url + path),
  };

  const planned = layouts.map(([id, layout]) => ({ id, layout, plan: planManaged(harnessOf(id), layout, terms) }));
  const result = writeManaged(root, new Map(planned.map(({ id, plan }) => [id, plan])));
  const isLoopback = /^(?:localhost|127\.[\d.]+|\[::1\])$/.test(new URL(url).hostname);
  result.notes.push(
    ...planned.flatMap(({ id, layout, plan }) => notesOn(id, layout, plan, terms)),
    'Policies that hold a call, or that depend on more than a path, URL or command, are enforced by the hook alone.',
    ...(program.includes('capstan')
      ? []
      : [`The hook runs ${program.slice(-2).join(' ')}. Every user must be able to read both.`]),
    ...(program.includes('capstan') && options.path === undefined
      ? ['The hook runs the "capstan" on the user\'s PATH, which a user can replace. Pin it with --path.']
      : []),
    ...(platform === 'macos' && planned.some(({ plan }) => plan.files.some(({ path }) => path.includes('/profile.d/')))
      ? ['macOS does not read /etc/profile.d. Source its capstan-*.sh files from /etc/zprofile.']
      : []),
    ...(isLoopback && options.root !== undefined
      ? [`The files name the server as ${url}, which other machines cannot reach. Sign in at its public URL first.`]
      : []),
  );
  return result;
}

export const removeManaged = (named: string[], options: ManagedOptions): Result =>
  writeManaged(rootOf(options), new Map(layoutsOf(named).map(([id]) => [id, undefined])));
