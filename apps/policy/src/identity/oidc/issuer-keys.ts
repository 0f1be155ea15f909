import { readFile } from 'node:fs/promises';
import { CapstanError, messageOf } from '@capstan/errors';
import { steadyNow } from '@capstan/runtime';
import type { Issuer } from '@capstan/settings';
import { createLocalJWKSet, errors, type JSONWebKeySet, type JWTVerifyGetKey } from 'jose';
import { Agent, fetch } from 'undici';
import { z } from 'zod';

const TIMEOUT_MS = 5000;
// An unknown key id may mean a rotation, but must not let a stranger make us flood the issuer.
const COOLDOWN_MS = 2000;
const REFRESH_MS = 5 * 60_000;
// Cached keys outlast a short outage of the issuer, but expire so that a withdrawn key does not work for ever.
const EXPIRY_MS = 60 * 60_000;

const Discovery = z.object({ issuer: z.string(), jwks_uri: z.url({ protocol: /^https?$/ }) });

/** An issuer's signing keys, found by discovery and fetched again when they rotate. */
export class IssuerKeys {
  private keys: { find: JWTVerifyGetKey; fetchedAt: number } | undefined;
  private attempt: { at: number; done: Promise<void> } | undefined;

  constructor(private readonly issuer: Issuer) {}

  readonly find: JWTVerifyGetKey = async (header, token) => {
    const age = steadyNow() - (this.keys?.fetchedAt ?? 0);
    if (age > EXPIRY_MS) await this.refresh();
    else if (age > REFRESH_MS) this.refresh().catch(() => undefined);
    try {
      return await this.current()(header, token);
    } catch (error) {
      if (!(error instanceof errors.JWKSNoMatchingKey)) throw error;
      await this.refresh();
      return this.current()(header, token);
    }
  };

  private current(): JWTVerifyGetKey {
    if (!this.keys) throw new errors.JWKSNoMatchingKey();
    return this.keys.find;
  }

  private refresh(): Promise<void> {
    if (!this.attempt || steadyNow() - this.attempt.at > COOLDOWN_MS) {
      const done = this.load().catch((error: unknown) => {
        const cause = messageOf((error as Error).cause ?? error);
        throw new CapstanError('unavailable', `The keys of ${this.issuer.issuer} cannot be fetched: ${cause}`, {
          cause: error,
        });
      });
      this.attempt = { at: steadyNow(), done };
    }
    return this.attempt.done;
  }

  private async load(): Promise<void> {
    const url = this.issuer.jwksUrl ?? (await this.discover());
    this.keys = { find: createLocalJWKSet((await this.get(url)) as JSONWebKeySet), fetchedAt: steadyNow() };
  }

  private async discover(): Promise<string> {
    const { issuer } = this.issuer;
    const found = Discovery.parse(await this.get(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`));
    if (found.issuer !== issuer) throw new Error(`its discovery document names the issuer ${found.issuer}`);
    if (issuer.startsWith('https:') && !found.jwks_uri.startsWith('https:'))
      throw new Error('its keys are not served over https');
    return found.jwks_uri;
  }

  private async get(url: string): Promise<unknown> {
    const { caFile, tokenFile } = this.issuer;
    // Both are read each time, since Kubernetes replaces them while a pod runs.
    const dispatcher = new Agent({ connect: { ca: caFile && (await readFile(caFile)) } });
    const headers: Record<string, string> = tokenFile
      ? { authorization: `Bearer ${(await readFile(tokenFile, 'utf8')).trim()}` }
      : {};
    try {
      const response = await fetch(url, {
        headers,
        dispatcher,
        redirect: 'error',
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      if (!response.ok) throw new Error(`${url} answered ${response.status}`);
      return await response.json();
    } finally {
      await dispatcher.destroy();
    }
  }
}
