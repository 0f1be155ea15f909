import { events } from '@capstan/events';
import { Loop, watcher, within, type ModuleParts } from '@capstan/runtime';
import { SWEEP_MS, type ModuleContext } from '../../module-context.js';
import { SessionCache } from './cache.js';
import { RENEW_MS } from './lease.js';
import { sessionRoutes } from './routes.js';

const WRITE_MS = 2000;
const AT_STOP_MS = 2000;

export async function setUpSessions({
  database,
  settings,
  onStop,
  log,
}: ModuleContext): Promise<ModuleParts & { cache: SessionCache }> {
  const cache = new SessionCache(database, settings);
  const { lease, writer, store } = cache;
  await lease.renew();
  onStop(() =>
    within(AT_STOP_MS, 'PostgreSQL', Promise.all([writer.refresh(), lease.release()])).then(
      () => undefined,
      (error: unknown) => log.warn({ err: error }, "The sessions' latest counts were not stored"),
    ),
  );
  const renewal = new Loop('session lease', RENEW_MS, () => lease.renew());
  return {
    cache,
    routes: sessionRoutes(cache),
    watchers: [events.labelAdded, events.labelCleared].map(({ type }) => watcher(type, () => renewal.nudge())),
    loops: [
      renewal,
      new Loop('session changes', WRITE_MS, () => writer.refresh()),
      new Loop('forgotten sessions', SWEEP_MS, () => store.deleteForgotten()),
    ],
  };
}
