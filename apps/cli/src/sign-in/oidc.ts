import { join } from 'node:path';
import type { SignInOptions } from '@capstan/api';
import { CapstanClient } from '@capstan/client';
import { CapstanError, hasCode, messageOf } from '@capstan/errors';
import { stateDirectory, whileHolding } from '@capstan/locations';
import { discoverIssuer } from '@capstan/outbound/oidc';
import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { isStale, readLogin, saveLogin, type Grant, type Login } from './saved.js';

function loginOf(url: string, grant: Omit<Grant, 'expiresAt'>, tokens: oidc.TokenEndpointResponse): Login | undefined {
  const token = tokens[grant.uses];
  if (token?.split('.').length !== 3) return undefined;
  return {
    url,
    token,
    grant: {
      ...grant,
      refreshToken: tokens.refresh_token ?? grant.refreshToken,
      expiresAt: (decodeJwt(token).exp ?? 0) * 1000,
    },
  };
}

/**
 * Signs in with the OAuth device flow (RFC 8628). The user confirms a code in any browser, so it works over SSH too.
 */
export async function signInByDevice(
  url: string,
  { issuer, clientId, scopes }: SignInOptions['issuers'][number],
  say: (line: string) => void,
): Promise<Login> {
  let tokens: oidc.TokenEndpointResponse;
  try {
    const client = await discoverIssuer({ issuer, clientId });
    const started = await oidc.initiateDeviceAuthorization(client, { scope: scopes.join(' ') });
    say(
      `Open ${started.verification_uri_complete ?? started.verification_uri} and confirm the code ${started.user_code}.`,
    );
    tokens = await oidc.pollDeviceAuthorizationGrant(client, started);
  } catch (cause) {
    throw new CapstanError(
      'unauthenticated',
      `Signing in at ${issuer} failed: ${cause instanceof oidc.ResponseBodyError ? cause.error : messageOf(cause)}.`,
      { cause },
    );
  }
  for (const uses of ['access_token', 'id_token'] as const) {
    const login = loginOf(url, { issuer, clientId, uses, refreshToken: undefined }, tokens);
    try {
      if (!login) continue;
      await new CapstanClient(login).me();
      return login;
    } catch (error) {
      if (!hasCode(error, 'unauthenticated')) throw error;
    }
  }
  throw new CapstanError(
    'unauthenticated',
    `${issuer} signed you in, but ${url} gives that account no role. Ask an admin.`,
  );
}

/**
 * Refreshes the saved OIDC token. Holds a lock, because an issuer that rotates refresh tokens revokes the whole grant
 * when one is used twice.
 */
export function renewedToken(url: string): Promise<string> {
  return whileHolding(join(stateDirectory(), 'sign-in'), 10_000, async () => {
    const saved = readLogin();
    // The user may have signed in to another server since a long-running command started.
    const login = saved?.url === url ? saved : undefined;
    if (login && !isStale(login)) return login.token;
    const expired = new CapstanError('unauthenticated', 'Your sign-in has expired. Run "capstan login".');
    if (!login?.grant?.refreshToken) throw expired;
    const { grant } = login;
    let renewed: Login | undefined;
    try {
      renewed = loginOf(
        url,
        grant,
        await oidc.refreshTokenGrant(await discoverIssuer(grant), login.grant.refreshToken),
      );
    } catch (cause) {
      throw cause instanceof oidc.ResponseBodyError
        ? expired
        : new CapstanError('unavailable', `Cannot renew your sign-in at ${grant.issuer}: ${messageOf(cause)}.`, {
            cause,
          });
    }
    if (!renewed) throw expired;
    saveLogin(renewed);
    return renewed.token;
  });
}
