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
    "by" TEXT NOT NULL,
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "until" TIMESTAMPTZ(3),
    "liftedAt" TIMESTAMPTZ(3),

    CONSTRAINT "lockouts_pkey" PRIMARY KEY ("id")
);

CREATE UNIQUE INDEX "api_keys_hash_key" ON "api_keys"("hash");

CREATE INDEX "api_keys_workspace_sequence_idx" ON "api_keys"("workspace", "sequence");

CREATE INDEX "approvals_fingerprint_status_idx" ON "approvals"("fingerprint", "status");

CREATE INDEX "approvals_pattern_trustedUntil_idx" ON "approvals"("pattern", "trustedUntil");

CREATE INDEX "approvals_workspace_sequence_idx" ON "approvals"("workspace", "sequence");

CREATE INDEX "approvals_status_expiresAt_idx" ON "approvals"("status", "expiresAt");

CREATE INDEX "approvals_callbackAt_idx" ON "approvals"("callbackAt");

CREATE INDEX "lockouts_workspace_sequence_idx" ON "lockouts"("workspace", "sequence");
