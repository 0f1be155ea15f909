import { createHash, randomUUID, type KeyObject } from 'node:crypto';
import { CapstanError } from '@capstan/errors';
import { jwtVerify, SignJWT } from 'jose';
import { lastLinkOf, verifyPassport, type Link } from './chain.js';
import { jwkOf, toPrivateKey } from './keys.js';

/** How far a proof's time may be from the server's. */
export const PROOF_SECONDS = 60;
const PROOF_TYPE = 'capstan-proof+jwt';

const digestOf = (passport: string): string => createHash('sha256').update(passport).digest('base64url');

/** A bearer token for one request: the passport, and its holder's proof with the claims of RFC 9449. */
export async function present(
  passport: string,
  key: string | KeyObject,
  method: string,
  url: string | URL,
): Promise<string> {
  const { origin, pathname } = new URL(url);
  const proof = await new SignJWT({ htm: method.toUpperCase(), htu: origin + pathname, ath: digestOf(passport) })
    .setProtectedHeader({ alg: 'EdDSA', typ: PROOF_TYPE })
    .setJti(randomUUID())
    .setIssuedAt()
    .sign(toPrivateKey(key));
  return `${passport}~${proof}`;
}

export interface Presentation {
  links: [Link, ...Link[]];
  /** To prevent replay, the verifier must refuse this id again for twice `PROOF_SECONDS`. */
  proofId: string;
  madeAt: number;
}

/**
 * Verifies a passport and its proof. `request` is a method and a path: only the end of the proof's URL is compared,
 * since an ingress may have changed the host and removed a path prefix.
 */
export async function verifyPresentation(token: string, issuerKey: string, request: string): Promise<Presentation> {
  const cut = token.lastIndexOf('~');
  const refuse = (message: string, cause?: unknown): never => {
    throw new CapstanError('invalid_request', message, { cause });
  };
  if (cut < 0) refuse("A passport is sent with a proof that is signed by its holder's key.");
  const passport = token.slice(0, cut);
  const links = await verifyPassport(passport, issuerKey);
  const { payload } = await jwtVerify(token.slice(cut + 1), jwkOf(lastLinkOf(links).publicKey), {
    algorithms: ['EdDSA'],
    typ: PROOF_TYPE,
    requiredClaims: ['jti'],
  }).catch((cause: unknown) => refuse("There is no proof that is signed by the key of the passport's holder.", cause));

  const { htm, htu, ath, jti, iat = 0 } = payload;
  const [method, path] = request.split(' ');
  if (ath !== digestOf(passport)) refuse('The proof is for another passport.');
  if (htm !== method || !path || typeof htu !== 'string' || !htu.endsWith(path))
    refuse('The proof is for another request.');
  if (Math.abs(Date.now() / 1000 - iat) > PROOF_SECONDS)
    refuse(`The proof's time is more than ${PROOF_SECONDS} s from the server's.`);
  return { links, proofId: digestOf(`${lastLinkOf(links).id} ${String(jti)}`), madeAt: iat };
}
