CREATE TABLE "sources" (
    "id" UUID NOT NULL,
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "type" TEXT NOT NULL,
    "location" TEXT NOT NULL,
    "ref" TEXT,
    "path" TEXT,
    "select" TEXT,
    "namespace" TEXT NOT NULL,
    "isNamespaceGiven" BOOLEAN NOT NULL,
    "filter" JSONB NOT NULL,
    "credentials" TEXT,
    "webhookSecret" TEXT,
    "intervalSeconds" INTEGER,
    "appliedRevision" TEXT,
    "appliedReading" TEXT,
    "appliedFilter" TEXT,
    "cursor" TEXT,
    "conditions" JSONB NOT NULL DEFAULT '[]',
    "failures" INTEGER NOT NULL DEFAULT 0,
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "nextRunAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "sources_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "runs" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "sourceId" UUID NOT NULL,
    "trigger" TEXT NOT NULL,
    "status" TEXT NOT NULL DEFAULT 'queued',
    "isForced" BOOLEAN NOT NULL DEFAULT false,
    "reason" TEXT,
    "servedBy" UUID,
    "progress" TEXT,
    "commit" TEXT,
    "counts" JSONB,
    "problems" JSONB NOT NULL DEFAULT '[]',
    "error" TEXT,
    "traceparent" TEXT,
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "finishedAt" TIMESTAMPTZ(3),

    CONSTRAINT "runs_pkey" PRIMARY KEY ("id")
);

CREATE INDEX "sources_nextRunAt_idx" ON "sources"("nextRunAt");

CREATE UNIQUE INDEX "sources_workspace_name_key" ON "sources"("workspace", "name");

CREATE INDEX "runs_sourceId_sequence_idx" ON "runs"("sourceId", "sequence");

CREATE INDEX "runs_status_idx" ON "runs"("status");

ALTER TABLE "runs" ADD CONSTRAINT "runs_sourceId_fkey" FOREIGN KEY ("sourceId") REFERENCES "sources"("id") ON DELETE CASCADE ON UPDATE CASCADE;
