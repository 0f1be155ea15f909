import type { ComponentType } from 'react';
import type { RouteObject } from 'react-router';
import { Crashed, NotFound } from './shell/error-pages.js';
import { Shell } from './shell/shell.js';
import { SignIn } from './shell/sign-in.js';
import { Loading } from './ui/states.js';

const view = (path: string, load: () => Promise<ComponentType>): RouteObject => ({
  path,
  lazy: { Component: load },
  ErrorBoundary: Crashed,
});

export const ROUTES: RouteObject[] = [
  { path: '/sign-in', Component: SignIn },
  {
    Component: Shell,
    HydrateFallback: Loading,
    ErrorBoundary: Crashed,
    children: [
      view('/', async () => (await import('./overview/overview.js')).Overview),
      view('/catalog', async () => (await import('./catalog/catalog.js')).Catalog),
      view('/catalog/:ref/:tab?', async () => (await import('./catalog/capability.js')).Capability),
      view('/behaviour', async () => (await import('./catalog/by-behaviour.js')).ByBehaviour),
      view('/recalls', async () => (await import('./catalog/recalls.js')).Recalls),
      view('/advisories/:tab?', async () => (await import('./advisories/advisories.js')).Advisories),
      view('/advisories/records/:id', async () => (await import('./advisories/advisory.js')).Advisory),
      view('/reviews', async () => (await import('./reviews/reviews.js')).Reviews),
      view('/reviews/:ref/:tab?', async () => (await import('./reviews/review.js')).Review),
      view('/sources', async () => (await import('./sources/sources.js')).Sources),
      view('/sources/:name', async () => (await import('./sources/source.js')).Source),
      view('/signers', async () => (await import('./sources/signers.js')).Signers),
      view('/policies', async () => (await import('./policies/policies.js')).Policies),
      view('/policies/:name/:tab?', async () => (await import('./policies/policy-set.js')).PolicySet),
      view('/approvals/:id?', async () => (await import('./approvals/approvals.js')).Approvals),
      view('/sessions', async () => (await import('./sessions/sessions.js')).Sessions),
      view('/sessions/report', async () => (await import('./sessions/report.js')).DataFlowReport),
      view('/sessions/:id', async () => (await import('./sessions/session.js')).Session),
      view('/audit', async () => (await import('./audit/audit.js')).Audit),
      view('/audit/:index', async () => (await import('./audit/entry.js')).Entry),
      view('/decisions/:id', async () => (await import('./audit/decision.js')).Decision),
      view('/gateways', async () => (await import('./gateways/gateways.js')).Gateways),
      view('/gateways/:name/:tab?', async () => (await import('./gateways/gateway.js')).Gateway),
      view('/models/:tab?', async () => (await import('./models/models.js')).Models),
      view('/agents/:tab?', async () => (await import('./agents/agents.js')).Agents),
      view('/agents/registered/:name/:tab?', async () => (await import('./agents/agent.js')).Agent),
      view('/access/:tab?', async () => (await import('./access/access.js')).Access),
      view('/my-access/connect', async () => (await import('./access/connect-account.js')).ConnectAccount),
      view('/my-access/connected', async () => (await import('./access/connect-account.js')).AccountConnected),
      view('/my-access/:tab?', async () => (await import('./access/my-access.js')).MyAccess),
      { path: '*', Component: NotFound },
    ],
  },
];
