CREATE TABLE "api_keys" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "subject" TEXT NOT NULL,
    "roles" TEXT[],
    "groups" TEXT[],
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expiresAt" TIMESTAMPTZ(3),
    "revokedAt" TIMESTAMPTZ(3),

    CONSTRAINT "api_keys_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "sessions" (
    "hash" TEXT NOT NULL,
    "identity" TEXT NOT NULL,
    "keyId" UUID,
    "endsAt" TIMESTAMPTZ(3) NOT NULL,
    "usableUntil" TIMESTAMPTZ(3),

    CONSTRAINT "sessions_pkey" PRIMARY KEY ("hash")
);

CREATE TABLE "policy_set_versions" (
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "version" INTEGER NOT NULL,
    "definition" TEXT NOT NULL,
    "pushedBy" TEXT NOT NULL,
    "pushedAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "policy_set_versions_pkey" PRIMARY KEY ("workspace","name","version")
);

CREATE TABLE "workspace_settings" (
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "version" INTEGER NOT NULL,
    "value" JSONB NOT NULL,

    CONSTRAINT "workspace_settings_pkey" PRIMARY KEY ("workspace","name")
);

CREATE TABLE "approvals" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "status" TEXT NOT NULL DEFAULT 'pending',
    "fingerprint" TEXT NOT NULL,
    "pattern" TEXT NOT NULL,
    "principal" TEXT NOT NULL,
    "requestedBy" TEXT NOT NULL,
    "request" TEXT NOT NULL,
    "reasons" JSONB NOT NULL,
    "approvers" INTEGER NOT NULL,
    "votes" JSONB NOT NULL DEFAULT '[]',
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expiresAt" TIMESTAMPTZ(3) NOT NULL,
    "trustedUntil" TIMESTAMPTZ(3),
    "callbackUrl" TEXT,
    "callbackAt" TIMESTAMPTZ(3),
    "callbackAttempts" INTEGER NOT NULL DEFAULT 0,

    CONSTRAINT "approvals_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "lockouts" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "principal" TEXT,
    "cause" TEXT NOT NULL,
    "reason" TEXT NOT NULL,
    "counter" TEXT,
    "createdBy" TEXT NOT NULL,
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expiresAt" TIMESTAMPTZ(3),
    "liftedAt" TIMESTAMPTZ(3),

    CONSTRAINT "lockouts_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "agents" (
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "owner" TEXT NOT NULL,
    "stage" TEXT NOT NULL,
    "publicKey" TEXT NOT NULL,
    "groups" TEXT[],
    "score" DOUBLE PRECISION NOT NULL,
    "scoredAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "rewarded" DOUBLE PRECISION NOT NULL DEFAULT 0,
    "isRemoved" BOOLEAN NOT NULL DEFAULT false,
    "revision" BIGINT NOT NULL,
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "agents_pkey" PRIMARY KEY ("workspace","name")
);

CREATE TABLE "passports" (
    "id" TEXT NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "agent" TEXT NOT NULL,
    "person" TEXT NOT NULL,
    "scope" TEXT[],
    "isRevoked" BOOLEAN NOT NULL DEFAULT false,
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expiresAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "passports_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "revocations" (
    "workspace" TEXT NOT NULL,
    "id" TEXT NOT NULL,
    "revokedAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "revocations_pkey" PRIMARY KEY ("workspace","id")
);

CREATE TABLE "obligations" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "status" TEXT NOT NULL DEFAULT 'open',
    "duty" TEXT NOT NULL,
    "assignee" TEXT NOT NULL,
    "principal" TEXT NOT NULL,
    "policyId" TEXT NOT NULL,
    "decisionId" TEXT NOT NULL,
    "fulfilment" JSONB,
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "dueAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "obligations_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "violations" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "principal" TEXT NOT NULL,
    "body" TEXT NOT NULL,
    "foundAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "violations_pkey" PRIMARY KEY ("id")
);

CREATE UNIQUE INDEX "api_keys_hash_key" ON "api_keys"("hash");

CREATE INDEX "api_keys_workspace_sequence_idx" ON "api_keys"("workspace", "sequence");

CREATE INDEX "approvals_fingerprint_status_idx" ON "approvals"("fingerprint", "status");

CREATE INDEX "approvals_pattern_trustedUntil_idx" ON "approvals"("pattern", "trustedUntil");

CREATE INDEX "approvals_workspace_sequence_idx" ON "approvals"("workspace", "sequence");

CREATE INDEX "approvals_status_expiresAt_idx" ON "approvals"("status", "expiresAt");

CREATE INDEX "approvals_callbackAt_idx" ON "approvals"("callbackAt");

CREATE INDEX "lockouts_workspace_sequence_idx" ON "lockouts"("workspace", "sequence");

CREATE INDEX "agents_revision_idx" ON "agents"("revision");

CREATE INDEX "passports_workspace_sequence_idx" ON "passports"("workspace", "sequence");

CREATE INDEX "obligations_workspace_sequence_idx" ON "obligations"("workspace", "sequence");

CREATE INDEX "obligations_status_dueAt_idx" ON "obligations"("status", "dueAt");

CREATE INDEX "violations_workspace_sequence_idx" ON "violations"("workspace", "sequence");

CREATE INDEX "violations_foundAt_idx" ON "violations"("foundAt");
