import {
  Admission,
  AgentSettings,
  Delegation,
  Obligation,
  Passport,
  TokenUsage,
  ToolSchema,
  TrustMove,
  Violation,
  ApprovalStatus,
  AuditCheckpoint,
  SinkFilter,
  SinkType,
  Decision,
  DecisionRequest,
  Finding,
  Guards,
  Grant,
  GrantEndCause,
  Install,
  Mark,
  MarkingCall,
  SessionFacts,
  Kind,
  Lockout,
  ModeChange,
  ModelProvider,
  ModelProxy,
  Modes,
  Outcome,
  PolicyScope,
  Provenance,
  Reason,
  RegistrySettings,
  Role,
  ScanException,
  ScanSummary,
  Signer,
  SourceType,
  SyncCounts,
  Vote,
  UnknownFacts,
} from '@capstan/api';
import { z } from 'zod';
import { defineEvent } from './envelope.js';

const SourceData = z.object({ source: z.string(), type: SourceType, location: z.string() });
const RunData = z.object({ source: z.string(), runId: z.uuid(), trigger: z.string() });
const CapabilityData = z.object({ ref: z.string(), kind: Kind, source: z.string() });
const VersionData = z.object({ versionId: z.uuid(), ref: z.string(), version: z.string(), digest: z.string() });
const AdmissionData = VersionData.extend({
  admission: Admission,
  previous: Admission,
  decisionId: z.string(),
  policyVersion: z.string(),
  reasons: z.array(Reason),
});
const DecisionData = Decision.omit({ id: true }).extend({
  decisionId: z.string(),
  ...DecisionRequest.required({ principal: true }).shape,
  callId: z
    .string()
    .optional()
    .describe('Set where one tool call has several decisions: on the later ones, the id of its first.'),
  delegation: Delegation.pick({ chain: true, links: true })
    .optional()
    .describe('Set where the caller held a passport.'),
  omittedDigest: z.string().optional().describe('Set where attributes and context were too large to record.'),
  offlineAt: z
    .string()
    .optional()
    .describe("Set where the caller's own machine decided, at this time, and reported it later."),
  masked: z.literal(true).optional(),
  ruled: z
    .enum([...Outcome.options, 'unheard'])
    .optional()
    .describe('What the policies said, where an approval or a guard had the last word.'),
  observed: z
    .object({ outcome: Outcome, reasons: z.array(Reason) })
    .optional()
    .describe('What observe mode let through.'),
  controls: z.array(z.string()).optional().describe('The `@control` mappings of the policies behind it.'),
  facts: z
    .looseObject({ admission: z.string(), ref: z.string().optional(), unknown: UnknownFacts.optional() })
    .optional()
    .describe('What the registry knew of the capability.'),
  claims: z.record(z.string(), z.unknown()).optional(),
  hazards: z.array(z.string()).optional(),
  sessionId: z.uuid().optional().describe('The session that it belongs to.'),
  sessionFacts: SessionFacts.optional().describe('What the session held, where a policy read that.'),
  marks: z.array(Mark).optional().describe('The labels that the action gives its session.'),
});
const ApprovalData = z.object({
  approvalId: z.uuid(),
  status: ApprovalStatus,
  principalId: z.string(),
  action: z.string(),
  approvers: z.int(),
  expiresAt: z.string(),
});
const ExceptionData = z.object({ exceptionId: z.uuid(), ...ScanException.omit({ id: true }).shape });
const LockoutData = z.object({
  lockoutId: z.uuid(),
  principalId: Lockout.shape.principal,
  ...Lockout.omit({ id: true, principal: true }).shape,
});
const ObligationData = z.object({
  obligationId: z.uuid(),
  principalId: Obligation.shape.principal,
  ...Obligation.omit({ id: true, principal: true }).shape,
});
const RecallData = z.object({ recallId: z.uuid(), ref: z.string(), reason: z.string() });
const InstallData = Install.pick({
  ref: true,
  version: true,
  harnesses: true,
  foundAt: true,
  machine: true,
  path: true,
  scope: true,
});
const GrantData = Grant.pick({ subject: true, gateway: true, clientId: true, clientName: true, method: true }).extend({
  grantId: z.uuid(),
});
const AccountData = z.object({ accountId: z.uuid(), subject: z.string(), gateway: z.string(), backend: z.string() });
const KeyData = z.object({ keyId: z.uuid(), subject: z.string(), roles: z.array(Role) });

/** Every event that Capstan publishes. Types and fields are public API: add, never rename. A field's name has one type in all of them. */
export const events = {
  sourceAdded: defineEvent('capstan.sync.source.added', 'A source was added.', SourceData),
  sourceChanged: defineEvent(
    'capstan.sync.source.changed',
    "A source's settings, credentials or webhook secret changed.",
    SourceData.extend({ changed: z.array(z.string()) }),
  ),
  sourceRemoved: defineEvent('capstan.sync.source.removed', 'A source was removed.', SourceData),
  runRequested: defineEvent('capstan.sync.run.requested', 'A person or a webhook asked for a sync.', RunData),
  runCompleted: defineEvent(
    'capstan.sync.run.completed',
    'A sync succeeded. A scheduled check that finds nothing new raises no event.',
    RunData.extend({
      reason: z.string(),
      commit: z.string().optional(),
      counts: SyncCounts,
      errorCount: z.int(),
      warningCount: z.int(),
    }),
  ),
  runFailed: defineEvent(
    'capstan.sync.run.failed',
    'A sync failed and changed nothing.',
    RunData.extend({ error: z.string() }),
  ),

  signatureFound: defineEvent(
    'capstan.registry.signature.found',
    'A stored version has a new signature: on its commit, such as a signed tag, or in a new version of its plugin.',
    VersionData,
  ),
  versionPublished: defineEvent(
    'capstan.registry.version.published',
    'A new version was stored and awaits its scan.',
    VersionData.extend({ kind: Kind, provenance: Provenance }),
  ),
  versionAdmitted: defineEvent('capstan.registry.version.admitted', 'A version may now be served.', AdmissionData),
  versionHeld: defineEvent('capstan.registry.version.held', 'A version is held for review.', AdmissionData),
  versionBlocked: defineEvent('capstan.registry.version.blocked', 'A version is blocked.', AdmissionData),
  versionRecalled: defineEvent('capstan.registry.version.recalled', 'A recall binds a version.', AdmissionData),
  recallIssued: defineEvent(
    'capstan.registry.recall.issued',
    'A reviewer recalled a version, a range or all.',
    RecallData.extend({ digests: z.array(z.string()), versions: z.array(z.string()) }),
  ),
  recallLifted: defineEvent('capstan.registry.recall.lifted', 'An admin undid a recall.', RecallData),
  installAdded: defineEvent(
    'capstan.registry.install.added',
    'A version was installed in a project, or for a user.',
    InstallData,
  ),
  installRemoved: defineEvent(
    'capstan.registry.install.removed',
    'An installed copy was removed or replaced.',
    InstallData,
  ),
  installQuarantined: defineEvent(
    'capstan.registry.install.quarantined',
    'A recalled copy was moved to quarantine.',
    InstallData,
  ),
  capabilityDeleted: defineEvent(
    'capstan.registry.capability.deleted',
    'A capability is gone from its source.',
    CapabilityData,
  ),
  capabilityRestored: defineEvent(
    'capstan.registry.capability.restored',
    'A source went back to a version that it held before.',
    CapabilityData.extend({ version: z.string() }),
  ),

  versionReviewed: defineEvent(
    'capstan.registry.version.reviewed',
    'A reviewer approved or rejected a version.',
    VersionData.extend({ decision: z.enum(['approve', 'reject']), reason: z.string() }),
  ),
  versionStatusChanged: defineEvent(
    'capstan.registry.status.changed',
    'A version was deprecated, deleted or made active again.',
    VersionData.extend({ status: z.string(), message: z.string().optional() }),
  ),
  capabilityTagged: defineEvent(
    'capstan.registry.capability.tagged',
    "A capability's own tags were replaced.",
    z.object({ ref: z.string(), tags: z.array(z.string()) }),
  ),
  aliasChanged: defineEvent(
    'capstan.registry.alias.changed',
    'An alias was pointed at a version, or removed.',
    z.object({ ref: z.string(), alias: z.string(), version: z.string().optional() }),
  ),
  registryChanged: defineEvent(
    'capstan.registry.registry.changed',
    'A registry was created or replaced.',
    z.object({ name: z.string(), ...RegistrySettings.shape }),
  ),
  registryRemoved: defineEvent(
    'capstan.registry.registry.removed',
    'A registry was removed.',
    z.object({ name: z.string() }),
  ),

  scanCompleted: defineEvent(
    'capstan.scanner.scan.completed',
    'A version was scanned for the first time, under new rules, or with another result than before.',
    VersionData.extend({ scan: ScanSummary }),
  ),
  findingRaised: defineEvent(
    'capstan.scanner.finding.raised',
    "A scan has a finding of medium severity or worse that the version's last scan did not count. Secrets in it are masked.",
    VersionData.extend({ scanId: z.uuid(), ruleSetVersion: z.string(), finding: Finding.omit({ exceptionId: true }) }),
  ),
  signerSet: defineEvent(
    'capstan.scanner.signer.set',
    'A trusted signer was listed or changed. Signed versions are checked again.',
    Signer.omit({ key: true, trustedRoot: true, updatedBy: true, updatedAt: true }),
  ),
  signerRemoved: defineEvent(
    'capstan.scanner.signer.removed',
    'A signer is no longer trusted. Signed versions are checked again.',
    z.object({ name: z.string() }),
  ),
  rescanRequested: defineEvent(
    'capstan.scanner.rescan.requested',
    'A reviewer asked for one version, or all, to be scanned again.',
    z.object({ versionId: z.uuid().optional(), count: z.int() }),
  ),
  advisoriesImported: defineEvent(
    'capstan.scanner.advisories.imported',
    'A batch of OSV records was added or updated. `versionCount` versions have their packages, and are matched again.',
    z.object({ ids: z.array(z.string()), mirror: z.string().optional(), versionCount: z.int() }),
  ),
  advisoryRemoved: defineEvent(
    'capstan.scanner.advisory.removed',
    'An admin removed an OSV record.',
    z.object({ id: z.string(), versionCount: z.int() }),
  ),
  advisoryMirrorSet: defineEvent(
    'capstan.scanner.mirror.set',
    'A mirror of OSV records was added or changed.',
    z.object({ name: z.string(), url: z.string(), intervalSeconds: z.int() }),
  ),
  advisoryMirrorRemoved: defineEvent(
    'capstan.scanner.mirror.removed',
    'A mirror of OSV records was removed. Its records stay.',
    z.object({ name: z.string() }),
  ),
  advisoryMirrorFailed: defineEvent(
    'capstan.scanner.mirror.failed',
    'A mirror of OSV records began to fail, or fails for another cause.',
    z.object({ name: z.string(), error: z.string() }),
  ),
  exceptionGranted: defineEvent(
    'capstan.scanner.exception.granted',
    "A rule's findings in one content stop counting, until a time.",
    ExceptionData,
  ),
  exceptionRevoked: defineEvent('capstan.scanner.exception.revoked', 'An exception was ended early.', ExceptionData),

  decisionMade: defineEvent(
    'capstan.policy.decision.made',
    'A request was decided. Secrets and personal data in it are masked.',
    DecisionData,
  ),
  batchDecided: defineEvent(
    'capstan.policy.batch.decided',
    'A `DecideBatch` call was decided. Each member is the data of a `decision.made`, and becomes one in the journal and its sinks.',
    z.object({ decisions: z.array(DecisionData) }),
  ),
  actionChecked: defineEvent(
    'capstan.policy.action.checked',
    'An agent asked what a decision would be. Nothing was allowed by it.',
    DecisionData,
  ),
  labelAdded: defineEvent(
    'capstan.policy.label.added',
    'A session gained a label, from a rule that is enforced.',
    MarkingCall.omit({ observed: true, time: true }).extend({ sessionId: z.uuid(), principalId: z.string() }),
  ),
  labelCleared: defineEvent(
    'capstan.policy.label.cleared',
    'A reviewer took a label off a session.',
    z.object({ sessionId: z.uuid(), principalId: z.string(), label: z.string(), reason: z.string() }),
  ),
  recordingResumed: defineEvent(
    'capstan.policy.recording.resumed',
    'NATS stores events again. While it did not, this replica refused every decision.',
    z.object({ cause: z.string() }),
  ),
  policySetPushed: defineEvent(
    'capstan.policy.set.pushed',
    'A policy set was replaced.',
    z.object({
      name: z.string(),
      setVersion: z.int(),
      digest: z.string(),
      scope: PolicyScope,
      agent: z.string().optional(),
      restores: z.int().optional(),
    }),
  ),
  modesChanged: defineEvent(
    'capstan.policy.modes.changed',
    'Rules, packs or the workspace were enforced, observed or switched off.',
    z.object({ change: ModeChange, modes: Modes }),
  ),
  guardsChanged: defineEvent('capstan.policy.guards.changed', 'The guards were replaced.', Guards),
  lockoutStarted: defineEvent(
    'capstan.policy.lockout.started',
    'A kill switch, a budget or a decoy locked out a principal or the workspace.',
    LockoutData,
  ),
  lockoutLifted: defineEvent('capstan.policy.lockout.lifted', 'An admin lifted a lockout.', LockoutData),
  approvalRequested: defineEvent(
    'capstan.policy.approval.requested',
    'An action waits for reviewers.',
    ApprovalData.extend({ reasons: z.array(Reason) }),
  ),
  approvalReviewed: defineEvent(
    'capstan.policy.approval.reviewed',
    'A reviewer approved or rejected an action.',
    ApprovalData.extend({ vote: Vote, trustedUntil: z.string().optional() }),
  ),
  approvalExpired: defineEvent(
    'capstan.policy.approval.expired',
    'An approval was not given, or not used, in time.',
    ApprovalData,
  ),
  approvalDistrusted: defineEvent(
    'capstan.policy.approval.distrusted',
    'A reviewer ended the trust that an approval gave.',
    ApprovalData,
  ),
  agentChanged: defineEvent(
    'capstan.policy.agent.changed',
    'An agent was registered, or its settings were replaced.',
    z.object({ name: z.string(), ...AgentSettings.shape }),
  ),
  agentRemoved: defineEvent('capstan.policy.agent.removed', 'An agent was removed.', z.object({ name: z.string() })),
  trustChanged: defineEvent('capstan.policy.trust.changed', "Outcomes moved an agent's trust score.", TrustMove),
  passportIssued: defineEvent(
    'capstan.policy.passport.issued',
    'A person issued an agent a passport.',
    z.object({ passportId: Passport.shape.id, ...Passport.omit({ id: true }).shape }),
  ),
  passportRevoked: defineEvent(
    'capstan.policy.passport.revoked',
    'A link of a passport was revoked, with all below it.',
    z.object({ linkId: z.string() }),
  ),
  obligationCreated: defineEvent(
    'capstan.policy.obligation.created',
    'A permit attached a duty to an action.',
    ObligationData,
  ),
  obligationFulfilled: defineEvent('capstan.policy.obligation.fulfilled', 'A duty was done.', ObligationData),
  obligationLapsed: defineEvent('capstan.policy.obligation.lapsed', 'A duty is overdue.', ObligationData),
  obligationWithdrawn: defineEvent(
    'capstan.policy.obligation.withdrawn',
    'A duty is void, since its decision was never answered.',
    ObligationData,
  ),
  violationFound: defineEvent(
    'capstan.policy.violation.found',
    'A GenAI span broke a policy.',
    z.object({ violationId: z.uuid(), ...Violation.omit({ id: true }).shape }),
  ),
  keyCreated: defineEvent('capstan.policy.key.created', 'An API key was made.', KeyData),
  keyRevoked: defineEvent('capstan.policy.key.revoked', 'An API key was revoked.', KeyData),
  sessionStarted: defineEvent(
    'capstan.policy.session.started',
    'Someone signed in to the console.',
    z.object({ subject: z.string(), method: z.enum(['key', 'link', 'oidc']), expiresAt: z.string() }),
  ),
  sessionEnded: defineEvent(
    'capstan.policy.session.ended',
    'Someone signed out of the console.',
    z.object({ subject: z.string() }),
  ),
  grantCreated: defineEvent('capstan.policy.grant.created', 'An MCP client may use a gateway as a person.', GrantData),
  grantRevoked: defineEvent(
    'capstan.policy.grant.revoked',
    "An MCP client's grant was ended.",
    GrantData.extend({ cause: GrantEndCause }),
  ),
  personOffboarded: defineEvent(
    'capstan.policy.person.offboarded',
    "All of a person's grants, keys, passports and sessions were ended.",
    z.object({
      subject: z.string(),
      grantsEnded: z.int(),
      keysEnded: z.int(),
      passportsEnded: z.int(),
      sessionsEnded: z.int(),
    }),
  ),
  signInFailed: defineEvent(
    'capstan.policy.sign-in.failed',
    'A key or token was refused, `count` times.',
    z.object({
      cause: z.enum(['unknown-key', 'revoked-key', 'expired-key', 'invalid-token', 'invalid-passport', 'various']),
      count: z.int(),
      fingerprint: z.string().optional(),
      address: z.string().optional(),
      target: z.string().optional(),
      keyId: z.uuid().optional(),
      subject: z.string().optional(),
    }),
  ),

  lessonsForgotten: defineEvent(
    'capstan.search.lessons.forgotten',
    'An admin made search forget what it had learned.',
    z.object({ principalId: z.string().optional(), count: z.int() }),
  ),

  gatewayChanged: defineEvent(
    'capstan.gateway.gateway.changed',
    'A gateway was created or replaced.',
    z.object({ name: z.string(), backends: z.array(z.string()) }),
  ),
  gatewayRemoved: defineEvent(
    'capstan.gateway.gateway.removed',
    'A gateway was removed.',
    z.object({ name: z.string() }),
  ),
  accountConnected: defineEvent(
    'capstan.gateway.account.connected',
    'A person connected their own account at a backend.',
    AccountData,
  ),
  accountDisconnected: defineEvent(
    'capstan.gateway.account.disconnected',
    "A person's tokens for a backend were deleted. The cause `backend` means that it no longer took them.",
    AccountData.extend({ cause: z.enum(['revoked', 'offboarded', 'backend', 'removed']) }),
  ),
  toolSchemaChanged: defineEvent(
    'capstan.gateway.schema.changed',
    "A tool's schema began to be learned or enforced, or was dropped.",
    ToolSchema.pick({ gateway: true, backend: true, tool: true, schema: true }).extend({
      state: z.enum([...ToolSchema.shape.state.options, 'dropped']),
    }),
  ),
  connectionRefused: defineEvent(
    'capstan.gateway.connection.refused',
    'The egress proxy refused a connection of a confined program.',
    z.object({
      gateway: z.string(),
      backend: z.string(),
      host: z.string().optional().describe('Absent where one event counts a flood to many hosts.'),
      port: z.int().optional(),
      reason: z
        .enum(['host', 'port', 'local', 'store', 'metadata'])
        .describe("`local` is the gateway's machine, and `store` one of Capstan's own stores or services."),
      count: z.int().describe('How many refusals the event stands for.'),
    }),
  ),
  callCompleted: defineEvent(
    'capstan.gateway.call.completed',
    'A call through a gateway ended. One that policy denied has only its decision.',
    z.object({
      gateway: z.string(),
      ref: z.string().optional().describe("The backend's capability."),
      action: z.string(),
      name: z.string(),
      outcome: z
        .enum(['success', 'error', 'cancelled', 'invalid', 'refused', 'withheld'])
        .describe('`refused` is by a webhook, and `withheld` a result that policy denied.'),
      decisionId: z.string().optional(),
      durationMs: z.number(),
    }),
  ),
  modelProxyChanged: defineEvent(
    'capstan.gateway.proxy.changed',
    'A model proxy was created or replaced.',
    z.object({
      name: z.string(),
      provider: ModelProvider,
      host: z.string().optional().describe("Absent for the provider's own address."),
      mode: ModelProxy.shape.mode.unwrap(),
      keyChanged: z.boolean(),
    }),
  ),
  modelProxyRemoved: defineEvent(
    'capstan.gateway.proxy.removed',
    'A model proxy was removed.',
    z.object({ name: z.string() }),
  ),
  modelCalled: defineEvent(
    'capstan.gateway.model.called',
    'A call through a model proxy ended. It holds nothing of the prompt or the response.',
    z.object({
      proxy: z.string(),
      provider: ModelProvider,
      model: z.string(),
      outcome: z.enum(['success', 'error', 'cancelled', 'unreadable']),
      decisionId: z.string(),
      session: z.string().optional(),
      usage: TokenUsage.optional().describe('Absent if the provider gave no figures.'),
      estimated: z.literal(true).optional().describe('The stream was cancelled, so `usage` is a low estimate.'),
      cost: z.number().optional().describe('Absent without usage, or without a price.'),
      durationMs: z.number(),
    }),
  ),

  journalPruned: defineEvent(
    'capstan.audit.journal.pruned',
    'Retention dropped the bodies of the entries from `from` up to, but not including, `to`.',
    z.object({ from: z.int(), to: z.int(), before: z.string() }),
  ),
  keyRotated: defineEvent(
    'capstan.audit.key.rotated',
    'The journal went over to a new signing key.',
    z.object({ previousKey: z.string(), newKey: z.string() }),
  ),
  checkpointSigned: defineEvent(
    'capstan.audit.checkpoint.signed',
    'The newest checkpoint, for a witness. Only sinks that ask for it get it.',
    AuditCheckpoint,
  ),
  sinkChanged: defineEvent(
    'capstan.audit.sink.changed',
    'A sink was created or replaced.',
    z.object({ name: z.string(), type: SinkType, host: z.string(), filter: SinkFilter }),
  ),
  sinkRemoved: defineEvent(
    'capstan.audit.sink.removed',
    'A sink was removed.',
    z.object({ name: z.string(), behind: z.int() }),
  ),
  deadLetterReplayed: defineEvent(
    'capstan.audit.dead-letter.replayed',
    'An operator sent a dead letter back to its consumer.',
    z.object({ deadLetterId: z.int(), consumer: z.string(), subject: z.string() }),
  ),
};
