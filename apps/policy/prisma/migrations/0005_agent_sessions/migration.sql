ALTER TABLE "approvals" ADD COLUMN     "session" TEXT;

CREATE TABLE "agent_sessions" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "principal" TEXT NOT NULL,
    "name" TEXT,
    "labels" TEXT[],
    "observedLabels" TEXT[],
    "calls" BIGINT NOT NULL,
    "subagents" BIGINT NOT NULL,
    "messages" BIGINT NOT NULL,
    "startedAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "lastSeenAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "agent_sessions_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "marking_calls" (
    "id" BIGSERIAL NOT NULL,
    "sessionId" UUID NOT NULL,
    "label" TEXT NOT NULL,
    "body" TEXT NOT NULL,

    CONSTRAINT "marking_calls_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "session_readers" (
    "id" UUID NOT NULL,
    "beat" BIGINT NOT NULL,

    CONSTRAINT "session_readers_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "session_notices" (
    "id" BIGSERIAL NOT NULL,
    "readerId" UUID NOT NULL,
    "sessionId" UUID NOT NULL,

    CONSTRAINT "session_notices_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "handoffs" (
    "id" BIGSERIAL NOT NULL,
    "key" TEXT NOT NULL,
    "body" TEXT NOT NULL,
    "expiresAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "handoffs_pkey" PRIMARY KEY ("id")
);

CREATE INDEX "agent_sessions_workspace_sequence_idx" ON "agent_sessions"("workspace", "sequence");

CREATE INDEX "marking_calls_sessionId_idx" ON "marking_calls"("sessionId");

CREATE INDEX "session_notices_readerId_idx" ON "session_notices"("readerId");

CREATE INDEX "handoffs_key_idx" ON "handoffs"("key");

ALTER TABLE "marking_calls" ADD CONSTRAINT "marking_calls_sessionId_fkey" FOREIGN KEY ("sessionId") REFERENCES "agent_sessions"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "session_notices" ADD CONSTRAINT "session_notices_readerId_fkey" FOREIGN KEY ("readerId") REFERENCES "session_readers"("id") ON DELETE CASCADE ON UPDATE CASCADE;
