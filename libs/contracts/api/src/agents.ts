import { z } from 'zod';
import { Flag, line, Name, PageQuery, Timestamp } from './conventions.js';
import { Reason } from './decisions.js';
import { Delegation } from './keys.js';
import { Obligation } from './obligations.js';

export const MAX_PASSPORT_SECONDS = 86_400;

export const AgentSettings = z.strictObject({
  owner: line(200).describe('The subject of the person who answers for it.'),
  stage: Name.default('development'),
  publicKey: z
    .string()
    .regex(/^[\w-]{42}[AEIMQUYcgkosw048]$/, 'expected an Ed25519 public key: 43 characters of base64url'),
  groups: z.array(line(200)).max(100).default([]),
});
export type AgentSettings = z.output<typeof AgentSettings>;
export type AgentInput = z.input<typeof AgentSettings>;

export const TrustTier = z.enum(['untrusted', 'probation', 'standard', 'trusted', 'proven']);
export type TrustTier = z.output<typeof TrustTier>;

export const TrustCause = z.enum([
  'allowed',
  'fulfilled',
  'denied',
  'limit',
  'scope',
  'rejected',
  'violation',
  'overdue',
]);
export type TrustCause = z.output<typeof TrustCause>;

export const Agent = z.object({
  name: z.string(),
  ...AgentSettings.required().shape,
  trust: z.int().describe('From 0 to 1000.'),
  tier: TrustTier,
  createdAt: Timestamp,
});
export type Agent = z.output<typeof Agent>;

export const TrustMove = z.object({
  agent: z.string(),
  cause: TrustCause,
  count: z.int().describe('How many outcomes of that kind it sums up.'),
  evidence: z.array(z.string()).describe('The ids of the first decisions, obligations or violations among them.'),
  decay: z.number().describe('What time did to the score since its last move.'),
  points: z.number(),
  trust: z.number().describe('The score after both.'),
  tier: TrustTier,
});
export type TrustMove = z.output<typeof TrustMove>;

export const NewPassport = z.strictObject({
  agent: Name,
  scope: z
    .array(line(602))
    .min(1)
    .max(50)
    .describe('Entries such as `call_tool`, `call_tool:search` or `read_file:/repo/*`.'),
  seconds: z.int().min(1).max(MAX_PASSPORT_SECONDS).default(900),
});
export type NewPassport = z.output<typeof NewPassport>;

export const Passport = z.object({
  id: z.string().describe('That of its first link.'),
  agent: z.string(),
  person: z.string(),
  scope: z.array(z.string()),
  createdAt: Timestamp,
  expiresAt: Timestamp,
  revokedAt: Timestamp.optional(),
});
export type Passport = z.output<typeof Passport>;

export const IssuedPassport = Passport.extend({ passport: z.string().describe("Of no use without the agent's key.") });
export type IssuedPassport = z.output<typeof IssuedPassport>;

export const PassportQuery = PageQuery.extend({
  agent: Name.optional(),
  all: Flag.describe('Add those that ended in the last day.'),
});
export type PassportQuery = z.output<typeof PassportQuery>;

export const NewRevocation = z.union([
  z.strictObject({ id: z.string().regex(/^[\da-f]{32}$/, "expected a link's id") }),
  z.strictObject({ passport: line(8000).describe('Its last link is revoked.') }),
]);
export type NewRevocation = z.output<typeof NewRevocation>;

export const Allowance = z.object({
  id: z.string(),
  unit: z.enum(['requests', 'cost', 'tokens']),
  limit: z.number(),
  seconds: z.int(),
  used: z.number(),
  actions: z.array(z.string()).optional(),
  resources: z.array(z.string()).optional(),
});
export type Allowance = z.output<typeof Allowance>;

export const Standing = z.object({
  subject: z.string(),
  agent: Agent.pick({ owner: true, stage: true, trust: true, tier: true }).optional(),
  delegation: Delegation.pick({ chain: true, expiresAt: true })
    .extend({ scope: z.array(z.string()) })
    .optional(),
  lockout: Reason.optional(),
  limits: z.array(Allowance),
  obligations: z.array(Obligation).describe('Those that are not yet fulfilled, up to 100.'),
});
export type Standing = z.output<typeof Standing>;
