import type { Identity } from '@capstan/api';
import type { Issuer } from '@capstan/settings';
import { decodeJwt, errors, jwtVerify } from 'jose';
import { LRUCache } from 'lru-cache';
import { identityOf } from './identity.js';
import { IssuerKeys } from './issuer-keys.js';

// Never a shared-secret algorithm, which would let a public key sign.
const ALGORITHMS = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
];
const CLOCK_TOLERANCE_SECONDS = 5;
const CACHE_MS = 30_000;

/** Authenticates the JWTs of the configured issuers. */
export class OidcVerifier {
  private readonly issuers: { issuer: Issuer; keys: IssuerKeys }[];
  private readonly verified = new LRUCache<string, Identity>({ max: 10_000, ttl: CACHE_MS });

  constructor(issuers: readonly Issuer[]) {
    this.issuers = issuers.map((issuer) => ({ issuer, keys: new IssuerKeys(issuer) }));
  }

  async authenticate(token: string): Promise<Identity | undefined> {
    if (this.issuers.length === 0) return undefined;
    try {
      return this.verified.get(token) ?? (await this.verify(token));
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined;
      throw error;
    }
  }

  private async verify(token: string): Promise<Identity | undefined> {
    const { iss, aud } = decodeJwt(token);
    // One issuer may be listed several times, with an audience for each workspace.
    const match = this.issuers.find(
      ({ issuer }) =>
        issuer.issuer === iss && [issuer.audience].flat().some((audience) => [aud].flat().includes(audience)),
    );
    if (!match) return undefined;
    const { issuer, keys } = match;
    const options = {
      issuer: issuer.issuer,
      audience: issuer.audience,
      algorithms: ALGORITHMS,
      requiredClaims: ['exp'],
      clockTolerance: CLOCK_TOLERANCE_SECONDS,
    };
    const { payload } = await jwtVerify(token, keys.find, options);

    const identity = identityOf(payload, issuer);
    const ttl = Math.min(CACHE_MS, Math.floor((payload.exp ?? 0) * 1000 - Date.now()));
    if (identity && ttl > 0) this.verified.set(token, identity, { ttl });
    return identity;
  }
}
