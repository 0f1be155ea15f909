export { CapstanError, type ErrorCode } from '@capstan/errors';
export { generateKey, publicKeyOf, readPassport, type Link } from '@capstan/passports';
export { Capstan, type CapstanOptions } from './capstan.js';
export { ActionDenied, type GuardOptions } from './guard.js';
export type * from './types.js';
export { verifyWebhook } from './webhook.js';
