import { hash, randomBytes } from 'node:crypto';

/** 192 random bits behind a prefix by which secret scanners, ours included, know a leaked key. */
export function generateToken(): string {
  return `capstan_${randomBytes(24).toString('hex')}`;
}

export function hashToken(token: string): string {
  return hash('sha256', token);
}
