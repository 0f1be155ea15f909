import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, generateKeyPair } from 'jose';
import Provider from 'oidc-provider';

/** A real OIDC provider on loopback, where "ada" is always the one who signs in. */
export async function startIssuer({ tokenSeconds = 600 } = {}) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const key = await exportJWK((await generateKeyPair('RS256', { extractable: true })).privateKey);
  const grants = ['authorization_code', 'refresh_token', 'urn:ietf:params:oauth:grant-type:device_code'];
  const provider = new Provider(issuer, {
    jwks: { keys: [key] },
    // A native client's loopback redirect may use any port.
    clients: [
      {
        client_id: 'capstan',
        application_type: 'native',
        token_endpoint_auth_method: 'none',
        grant_types: grants,
        redirect_uris: ['http://127.0.0.1/v1/sessions/callback'],
      },
    ],
    features: { devInteractions: { enabled: false }, deviceFlow: { enabled: true } },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
    issueRefreshToken: () => true,
    renderError: (context, out) => void (context.body = out),
    ttl: {
      IdToken: tokenSeconds,
      AccessToken: 600,
      RefreshToken: 600,
      DeviceCode: 600,
      Grant: 600,
      Session: 600,
      Interaction: 600,
    },
  });
  const grantFor = () => {
    const grant = new provider.Grant({ accountId: 'ada', clientId: 'capstan' });
    grant.addOIDCScope('openid offline_access');
    return grant.save();
  };
  const answer = provider.callback();
  server.on('request', (request, response) => {
    if (!request.url!.startsWith('/interaction/')) void answer(request, response);
    else
      void grantFor().then((grantId) =>
        provider.interactionFinished(request, response, { login: { accountId: 'ada' }, consent: { grantId } }),
      );
  });
  return {
    settings: { issuer, audience: 'capstan', clientId: 'capstan', roles: [{ role: 'reviewer' as const }] },
    async confirm(userCode: string) {
      const code = (await provider.DeviceCode.findByUserCode(userCode.replace('-', '')))!;
      await Object.assign(code, { accountId: 'ada', grantId: await grantFor(), scope: 'openid offline_access' }).save();
    },
    stop() {
      server.closeAllConnections();
      server.close();
    },
  };
}
