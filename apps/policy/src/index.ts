import { events } from '@capstan/events';
import { identityProto } from '@capstan/grpc';
import { defineService, Loop, rpcService, watcher, type Authenticator } from '@capstan/runtime';
import { Decider } from './decisions/decider.js';
import { decisionRoutes } from './decisions/routes.js';
import { admissionRpcs, decisionRpcs } from './decisions/rpcs.js';
import { PrismaClient } from './generated/client.js';
import { ensureAdminKey } from './keys/first-admin.js';
import { Keyring } from './keys/keyring.js';
import { keyRoutes } from './keys/routes.js';
import { OidcVerifier } from './oidc/verifier.js';
import { PolicyStore } from './policies/policy-store.js';
import { policyRoutes } from './policies/routes.js';

export { localAdminKey } from './keys/first-admin.js';

export const policy = defineService('policy', async ({ openDatabase, publish, settings, log }) => {
  const database = await openDatabase(PrismaClient);
  const keyring = new Keyring(database);
  const policies = new PolicyStore(database);
  const decider = new Decider(policies, publish);
  const { limits } = settings;

  async function refresh(): Promise<void> {
    await Promise.all([keyring.replica.refresh(), policies.replica.refresh()]);
  }
  await refresh();
  await ensureAdminKey(keyring, settings, log);
  const oidc = new OidcVerifier(settings.oidc.issuers);
  const authenticate: Authenticator = (token) => keyring.authenticate(token) ?? oidc.authenticate(token);
  const replication = new Loop('replication', 5000, refresh);

  return {
    authenticate,
    routes: [...decisionRoutes(decider, limits), ...policyRoutes(policies, limits), ...keyRoutes(keyring)],
    rpcs: [
      decisionRpcs(decider, limits),
      admissionRpcs(decider, policies, limits),
      rpcService(identityProto.IdentityServiceService, {
        authenticate: {
          services: 'any',
          async handle({ token }) {
            const identity = await authenticate(token);
            return { identity: identity && { ...identity, claimsJson: JSON.stringify(identity.claims) } };
          },
        },
      }),
    ],
    watchers: [events.keyCreated, events.keyRevoked, events.policySetPushed].map(({ type }) =>
      watcher(type, () => replication.nudge()),
    ),
    loops: [replication],
  };
});
