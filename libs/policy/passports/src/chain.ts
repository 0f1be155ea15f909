import { createHash, randomUUID, type KeyObject } from 'node:crypto';
import { CapstanError } from '@capstan/errors';
import { decodeJwt, jwtVerify, SignJWT } from 'jose';
import { jwkOf, PUBLIC_KEY, publicKeyOf, toPrivateKey } from './keys.js';
import { excessOf, SCOPE_ENTRY } from './scope.js';

export const PASSPORT_PREFIX = 'passport.';
export const MAX_LINKS = 8;
/** With its proof, a passport has to fit the 8 KiB that proxies allow a header. */
export const MAX_PASSPORT_LENGTH = 7000;
const LINK_TYPE = 'capstan-passport+jwt';
const HOLDER = /^[A-Za-z0-9][\w.+-]{0,62}$/;

/** What one link gives its holder. */
export interface Grant {
  holder: string;
  publicKey: string;
  scope: string[];
  /** In seconds since 1970. */
  expires: number;
}

export interface Link extends Grant {
  id: string;
  /** The id of the link before it. */
  parent: string | undefined;
  /** Only on the first link: what the server recorded about the person who delegated. */
  authority: unknown;
}

const refusal = (message: string, cause?: unknown): CapstanError =>
  new CapstanError('invalid_request', message, { cause });

function checkGrant({ holder, publicKey, scope, expires }: Partial<Record<keyof Grant, unknown>>): Grant {
  if (typeof holder !== 'string' || !HOLDER.test(holder))
    throw refusal('A holder is named by up to 63 letters, digits and the characters . _ + -.');
  if (typeof publicKey !== 'string' || !PUBLIC_KEY.test(publicKey))
    throw refusal("A holder's public key is 43 characters of base64url.");
  if (!Array.isArray(scope) || !scope.every((entry) => typeof entry === 'string' && SCOPE_ENTRY.test(entry)))
    throw refusal('A scope lists entries such as call_tool, call_tool:search or read_file:/repo/*.');
  if (typeof expires !== 'number' || !Number.isInteger(expires)) throw refusal('A link needs a time at which it ends.');
  return { holder, publicKey, scope: scope as string[], expires };
}

const signedLinksOf = (passport: string): string[] => passport.slice(PASSPORT_PREFIX.length).split('~');

function toLink(signed: string): Link {
  let claims;
  try {
    claims = decodeJwt<{ cnf?: { jwk?: { x?: unknown } | null } | null; parent?: string }>(signed);
  } catch (cause) {
    throw refusal('This is not a passport.', cause);
  }
  const { sub: holder, cnf, may: scope, exp: expires, parent, authority } = claims;
  // The signature is left out, so that no other spelling of it can escape a revocation.
  const id = createHash('sha256')
    .update(signed.slice(0, signed.lastIndexOf('.')))
    .digest('hex')
    .slice(0, 32);
  return { ...checkGrant({ holder, publicKey: cnf?.jwk?.x, scope, expires }), id, parent, authority };
}

/** Decodes a passport's links without verifying them. */
export function readPassport(passport: string): [Link, ...Link[]] {
  if (!passport.startsWith(PASSPORT_PREFIX)) throw refusal('This is not a passport.');
  if (passport.length > MAX_PASSPORT_LENGTH)
    throw refusal(`A passport has at most ${MAX_PASSPORT_LENGTH} characters. Use a shorter scope or fewer links.`);
  const [first = '', ...others] = signedLinksOf(passport);
  if (others.length >= MAX_LINKS) throw refusal(`A passport has at most ${MAX_LINKS} links.`);
  return [toLink(first), ...others.map(toLink)];
}

export const lastLinkOf = (links: [Link, ...Link[]]): Link => links.at(-1) ?? links[0];

/** Signs a link without checking it against its parent, which `verifyPassport` does. */
export function signLink(
  { holder, publicKey, scope, expires }: Grant,
  place: { parent: string } | { authority: unknown },
  key: KeyObject,
): Promise<string> {
  return new SignJWT({ sub: holder, cnf: { jwk: jwkOf(publicKey) }, may: scope, exp: expires, ...place })
    .setProtectedHeader({ alg: 'EdDSA', typ: LINK_TYPE })
    .setJti(randomUUID())
    .sign(key);
}

function checkNarrows(child: Grant, parent: Grant): void {
  const excess = excessOf(child.scope, parent.scope);
  if (excess !== undefined) throw refusal(`${parent.holder} cannot pass on "${excess}", which it was not given.`);
  if (child.expires > parent.expires) throw refusal(`${parent.holder} cannot pass on more time than it has.`);
}

export async function issuePassport(grant: Grant, authority: unknown, key: KeyObject): Promise<string> {
  const passport = PASSPORT_PREFIX + (await signLink(checkGrant(grant), { authority }, key));
  readPassport(passport);
  return passport;
}

/** Passes on part of a passport, with no server. It ends after `seconds`, or with its parent if that is sooner. */
export async function delegatePassport(
  passport: string,
  key: string | KeyObject,
  { seconds, ...given }: Omit<Grant, 'expires'> & { seconds: number },
): Promise<string> {
  const [parent, now] = [lastLinkOf(readPassport(passport)), Date.now() / 1000];
  if (publicKeyOf(key) !== parent.publicKey) throw refusal(`This is not the key of ${parent.holder}.`);
  if (parent.expires <= now) throw refusal('The passport has expired.');
  if (!(seconds >= 1)) throw refusal('A passport lasts at least a second.');
  const grant = checkGrant({ ...given, expires: Math.min(Math.ceil(now + seconds), parent.expires) });
  checkNarrows(grant, parent);
  const longer = `${passport}~${await signLink(grant, { parent: parent.id }, toPrivateKey(key))}`;
  readPassport(longer);
  return longer;
}

/** Checks every link: its signature, its place in the chain, its expiry, and that it gives no more than its parent. */
export async function verifyPassport(passport: string, issuerKey: string): Promise<[Link, ...Link[]]> {
  const [links, signed] = [readPassport(passport), signedLinksOf(passport)];
  for (const [at, link] of links.entries()) {
    const parent = links[at - 1];
    if (link.expires <= Date.now() / 1000) throw refusal(`The link to ${link.holder} has expired.`);
    await jwtVerify(signed[at] ?? '', jwkOf(parent?.publicKey ?? issuerKey), {
      algorithms: ['EdDSA'],
      typ: LINK_TYPE,
    }).catch((cause: unknown) => {
      throw refusal(`The link to ${link.holder} is not signed by ${parent?.holder ?? 'this server'}.`, cause);
    });
    if (link.parent !== parent?.id) throw refusal(`The link to ${link.holder} belongs to another passport.`);
    if (parent) checkNarrows(link, parent);
  }
  return links;
}
