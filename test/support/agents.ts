import { Capstan, generateKey, publicKeyOf } from '@capstan/sdk';
import type { Stack } from './stack.js';

/** A workspace of its own, in which ada owns the agent `planner`. */
export async function withPlanner(stack: Stack, policies: string, url = stack.host.url) {
  const { workspace, client: admin, token: adminToken } = await stack.newWorkspace();
  await admin.pushPolicies('main', policies);
  const ada = await stack.keyFor('agent', { subject: 'ada', groups: ['finance'], workspace });
  const key = generateKey();
  await admin.agents.register('planner', { owner: 'ada', publicKey: publicKeyOf(key) });

  const holding = (passport: string, own: string) => ({
    passport,
    key: own,
    sdk: new Capstan({ url, token: passport, key: own, timeoutMs: 30_000 }),
  });
  return {
    workspace,
    admin,
    adminToken,
    ada,
    key,
    holding,
    issue: async (scope = ['*'], seconds = 600) =>
      holding((await ada.client.agents.issuePassport({ agent: 'planner', scope, seconds })).passport, key),
    passOn: async (from: { sdk: Capstan }, holder: string, scope: string[], own = generateKey()) =>
      holding(await from.sdk.delegate(holder, { publicKey: publicKeyOf(own), scope }), own),
    trust: async () => (await admin.agents.show('planner')).trust,
  };
}
