import * as oidc from 'openid-client';

export interface IssuerClient {
  issuer: string;
  clientId: string;
}

/**
 * Runs OIDC discovery as a public client, since Capstan has no secret at the issuer. Plain HTTP is for loopback only.
 */
export function discoverIssuer(
  { issuer, clientId }: IssuerClient,
  fetcher?: oidc.CustomFetch,
): Promise<oidc.Configuration> {
  const isLoopback = /^http:\/\/(localhost|127\.0\.0\.1|\[::1\])([:/]|$)/.test(issuer);
  return oidc.discovery(new URL(issuer), clientId, undefined, oidc.None(), {
    timeout: 10,
    [oidc.customFetch]: fetcher,
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- It is marked so only to stand out.
    execute: isLoopback ? [oidc.allowInsecureRequests] : [],
  });
}
