import { line, NewSession, Session, SESSION_COOKIE, SignInLink, type Identity } from '@capstan/api';
import { SecretBox } from '@capstan/crypto';
import { CapstanError } from '@capstan/errors';
import {
  bearerToken,
  cookieOf,
  Reply,
  route,
  SESSION_PREFIX,
  Takeover,
  type Authenticator,
  type Logger,
  type Route,
} from '@capstan/runtime';
import type { Settings } from '@capstan/settings';
import { z } from 'zod';
import type { Keyring } from '../keys/keyring.js';
import type { OidcVerifier } from '../oidc/verifier.js';
import { CodeFlow, type Pending } from './code-flow.js';
import type { Holder, Sessions } from './sessions.js';

interface SessionRouteParts {
  sessions: Sessions;
  keyring: Keyring;
  oidc: OidcVerifier;
  authenticate: Authenticator;
  settings: Settings;
  log: Logger;
}

const FLOW_COOKIE = 'capstan_sign_in';
const FLOW_SECONDS = 600;
const CALLBACK = '/v1/sessions/callback';

function setCookie(origin: string, name: string, value: string, seconds: number): string {
  // The issuer's redirect back is a cross-site navigation, which a strict cookie would miss.
  const scope = name === FLOW_COOKIE ? `Path=${CALLBACK}; SameSite=Lax` : 'Path=/; SameSite=Strict';
  return `${name}=${value}; Max-Age=${Math.floor(seconds)}; HttpOnly; ${scope}${origin.startsWith('https:') ? '; Secure' : ''}`;
}

function redirect(location: string, cookies: string[]): Takeover {
  return new Takeover((_, response) =>
    Promise.resolve(
      void response.writeHead(303, { location, 'set-cookie': cookies, 'cache-control': 'no-store' }).end(),
    ),
  );
}

export function sessionRoutes({ sessions, keyring, oidc, authenticate, settings, log }: SessionRouteParts): Route[] {
  const [flow, box] = [new CodeFlow(settings.oidc.issuers), new SecretBox(settings, 'sign-in')];
  const latestEnd = (): Date => new Date(Date.now() + settings.console.sessionSeconds * 1000);
  const sessionCookie = (origin: string, value: string): string =>
    setCookie(origin, SESSION_COOKIE, value, value ? settings.console.sessionSeconds : 0);

  function holderOf(identity: Identity | undefined, token: string): Holder {
    if (!identity?.roles.length) throw new CapstanError('unauthenticated', 'The key is unknown, expired or revoked.');
    const { exp } = identity.claims;
    const keyId = keyring.idOf(token);
    // Neither a session nor any other short-lived credential may be traded for a longer one.
    if (keyId === undefined && (token.startsWith(SESSION_PREFIX) || typeof exp !== 'number'))
      throw new CapstanError('forbidden', 'Only a key or an OIDC token can start a session.');
    return {
      identity,
      keyId,
      endsAt: new Date(Math.min(latestEnd().getTime(), typeof exp === 'number' ? exp * 1000 : Infinity)),
    };
  }

  async function afterIssuer(sealed: string | undefined, callback: URL): Promise<Identity | 'failed' | 'no-role'> {
    try {
      const tokens = await flow.finish(JSON.parse(box.open(sealed ?? '', CALLBACK)) as Pending, callback);
      const identities = await Promise.all(tokens.map((token) => oidc.authenticate(token)));
      return identities.find((identity) => identity?.roles.length) ?? 'no-role';
    } catch (error) {
      log.warn({ err: error }, 'A sign-in through an issuer failed');
      return 'failed';
    }
  }

  return [
    route({
      method: 'POST',
      path: '/v1/sessions',
      summary: "Start a browser's session, with a key or a one-time link",
      access: 'public',
      body: NewSession,
      bodyLimit: { bytes: 32 << 10 },
      status: 201,
      response: Session,
      async handle({ body, origin, address }) {
        const holder =
          'link' in body
            ? await sessions.useLink(body.link)
            : holderOf(
                await authenticate(body.key, () => ({ address, target: 'POST /v1/sessions', request: '' })),
                body.key,
              );
        const { cookie, proof, expiresAt } = await sessions.start(holder, 'link' in body ? 'link' : 'key');
        return new Reply(
          { proof, expiresAt: expiresAt.toISOString() },
          { 'set-cookie': sessionCookie(origin, cookie) },
        );
      },
    }),
    route({
      method: 'DELETE',
      path: '/v1/sessions/current',
      summary: 'Sign out',
      access: 'authenticated',
      response: z.object({}),
      async handle({ caller, headers, origin }) {
        await sessions.end(caller, bearerToken(headers.authorization));
        return new Reply({}, { 'set-cookie': sessionCookie(origin, '') });
      },
    }),
    route({
      method: 'POST',
      path: '/v1/sessions/links',
      summary: 'Make a link that signs a browser in as the caller',
      access: 'authenticated',
      status: 201,
      response: SignInLink,
      async handle({ caller, headers, origin }) {
        const { code, usableUntil } = await sessions.makeLink(holderOf(caller, bearerToken(headers.authorization)));
        // The code goes in the fragment, which browsers do not send, so it reaches no server's log.
        return { url: `${origin}/sign-in#link=${code}`, expiresAt: usableUntil.toISOString() };
      },
    }),
    route({
      method: 'GET',
      path: '/v1/sessions/oidc',
      summary: 'Send a browser to an issuer, to sign in there',
      access: 'public',
      query: z.object({ issuer: line(2000) }),
      status: 303,
      response: 'text/plain',
      async handle({ query, origin }) {
        const { url, pending } = await flow.begin(query.issuer, origin + CALLBACK);
        return redirect(url, [
          setCookie(origin, FLOW_COOKIE, box.seal(JSON.stringify(pending), CALLBACK), FLOW_SECONDS),
        ]);
      },
    }),
    route({
      method: 'GET',
      path: CALLBACK,
      summary: 'Where an issuer sends the browser back to',
      access: 'public',
      query: z.object({ code: z.string(), state: z.string(), iss: z.string(), error: z.string() }).partial(),
      status: 303,
      response: 'text/plain',
      async handle({ query, headers, origin }) {
        const identity = await afterIssuer(
          cookieOf(headers, FLOW_COOKIE),
          new URL(`${origin}${CALLBACK}?${new URLSearchParams(query).toString()}`),
        );
        const cleared = setCookie(origin, FLOW_COOKIE, '', 0);
        if (typeof identity === 'string') return redirect(`${origin}/sign-in#error=${identity}`, [cleared]);
        const { cookie, proof } = await sessions.start({ identity, keyId: undefined, endsAt: latestEnd() }, 'oidc');
        return redirect(`${origin}/sign-in#proof=${proof}`, [cleared, sessionCookie(origin, cookie)]);
      },
    }),
  ];
}
