import { SecretBox } from '@capstan/crypto';
import { Loop, watcher, type ModuleParts } from '@capstan/runtime';
import type { ModuleContext } from '../../module-context.js';
import { Approvals } from './approvals.js';
import { Callbacks } from './callbacks.js';
import { approvalRoutes } from './routes.js';

/** What happens to an approval after a decision has asked for it: votes, waiting, callbacks and expiry. */
export async function setUpApprovals({
  database,
  settings,
  stopping,
  log,
}: ModuleContext): Promise<ModuleParts & { approvals: Approvals }> {
  const approvals = new Approvals(database, settings.policy, stopping);
  const callbacks = new Callbacks(database, settings.serviceSecret ?? '', new SecretBox(settings, 'callback'), log);
  await callbacks.sealClearUrls();
  const delivery = new Loop('approval callbacks', 2000, (signal) => callbacks.deliverDue(signal));
  return {
    approvals,
    routes: approvalRoutes(approvals, callbacks),
    watchers: [
      watcher('capstan.policy.approval.*', () => {
        approvals.wakeWaiters();
        delivery.nudge();
      }),
    ],
    loops: [delivery, new Loop('approval expiry', 2000, () => approvals.expire())],
  };
}
