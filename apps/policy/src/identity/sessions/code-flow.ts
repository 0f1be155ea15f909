import { readFile } from 'node:fs/promises';
import { CapstanError, messageOf } from '@capstan/errors';
import { discoverIssuer } from '@capstan/outbound/oidc';
import type { Issuer } from '@capstan/settings';
import * as oidc from 'openid-client';
import { Agent, fetch } from 'undici';

/** What a browser keeps, sealed in a cookie, between leaving for the issuer and coming back. */
export interface Pending {
  issuer: string;
  verifier: string;
  state: string;
  nonce: string;
}

/** The authorization code flow with PKCE. The tokens stay on the server. */
export class CodeFlow {
  private readonly clients = new Map<string, Promise<oidc.Configuration>>();

  constructor(private readonly issuers: readonly Issuer[]) {}

  async begin(issuer: string, redirectUri: string): Promise<{ url: string; pending: Pending }> {
    const pending = {
      issuer,
      verifier: oidc.randomPKCECodeVerifier(),
      state: oidc.randomState(),
      nonce: oidc.randomNonce(),
    };
    const url = oidc.buildAuthorizationUrl(await this.clientOf(issuer), {
      redirect_uri: redirectUri,
      scope: this.settingsOf(issuer)
        .scopes.filter((scope) => scope !== 'offline_access')
        .join(' '),
      code_challenge: await oidc.calculatePKCECodeChallenge(pending.verifier),
      code_challenge_method: 'S256',
      state: pending.state,
      nonce: pending.nonce,
    });
    return { url: url.href, pending };
  }

  /** Exchanges the code for the access token and the ID token, either of which may identify the user. */
  async finish({ issuer, verifier, state, nonce }: Pending, callback: URL): Promise<string[]> {
    const tokens = await oidc.authorizationCodeGrant(await this.clientOf(issuer), callback, {
      pkceCodeVerifier: verifier,
      expectedState: state,
      expectedNonce: nonce,
    });
    return [tokens.access_token, tokens.id_token ?? []].flat();
  }

  private settingsOf(name: string): Issuer & { clientId: string } {
    const found = this.issuers.find(({ issuer, clientId }) => issuer === name && clientId !== undefined);
    if (found?.clientId === undefined)
      throw new CapstanError('not_found', 'People cannot sign in with that issuer. It needs a clientId.');
    return { ...found, clientId: found.clientId };
  }

  private clientOf(name: string): Promise<oidc.Configuration> {
    const settings = this.settingsOf(name);
    const discover = async (): Promise<oidc.Configuration> => {
      const dispatcher = new Agent({ connect: { ca: settings.caFile && (await readFile(settings.caFile)) } });
      return discoverIssuer(settings, async (url, options) => {
        const answer = await fetch(url, { ...(options as object), dispatcher });
        return new Response(answer.body as ReadableStream | null, {
          status: answer.status,
          headers: [...answer.headers],
        });
      });
    };
    const client =
      this.clients.get(name) ??
      discover().catch((cause: unknown) => {
        this.clients.delete(name);
        throw new CapstanError('unavailable', `${name} cannot be reached: ${messageOf(cause)}`, { cause });
      });
    this.clients.set(name, client);
    return client;
  }
}
