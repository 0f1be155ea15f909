CREATE TABLE "analyses" (
    "workspace" TEXT NOT NULL,
    "content" TEXT NOT NULL,
    "ruleSetVersion" TEXT NOT NULL,
    "report" JSONB NOT NULL,
    "analysedAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "analyses_pkey" PRIMARY KEY ("workspace","content")
);

CREATE TABLE "targets" (
    "versionId" UUID NOT NULL,
    "workspace" TEXT NOT NULL,
    "ref" TEXT NOT NULL,
    "version" TEXT NOT NULL,
    "digest" TEXT NOT NULL,
    "ruleSetVersion" TEXT NOT NULL,
    "dueAt" TIMESTAMPTZ(3) NOT NULL,
    "queuedUntil" TIMESTAMPTZ(3),

    CONSTRAINT "targets_pkey" PRIMARY KEY ("versionId")
);

CREATE TABLE "scans" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "versionId" UUID NOT NULL,
    "isLatest" BOOLEAN NOT NULL DEFAULT true,
    "ref" TEXT NOT NULL,
    "version" TEXT NOT NULL,
    "digest" TEXT NOT NULL,
    "ruleSetVersion" TEXT NOT NULL,
    "verdict" TEXT NOT NULL,
    "complete" BOOLEAN NOT NULL,
    "counts" JSONB NOT NULL,
    "rules" TEXT[],
    "fingerprints" TEXT[],
    "behaviour" JSONB NOT NULL,
    "gained" JSONB NOT NULL,
    "scannedAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "scans_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "findings" (
    "sequence" BIGSERIAL NOT NULL,
    "scanId" UUID NOT NULL,
    "workspace" TEXT NOT NULL,
    "rule" TEXT NOT NULL,
    "severity" TEXT NOT NULL,
    "file" TEXT NOT NULL,
    "line" INTEGER NOT NULL,
    "message" TEXT NOT NULL,
    "excerpt" TEXT NOT NULL,
    "remedy" TEXT NOT NULL,
    "owasp" TEXT[],
    "fingerprint" TEXT NOT NULL,
    "exceptionId" UUID,

    CONSTRAINT "findings_pkey" PRIMARY KEY ("sequence")
);

CREATE TABLE "exceptions" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "ref" TEXT NOT NULL,
    "digest" TEXT NOT NULL,
    "rule" TEXT NOT NULL,
    "reason" TEXT NOT NULL,
    "createdBy" TEXT NOT NULL,
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expiresAt" TIMESTAMPTZ(3) NOT NULL,
    "revokedAt" TIMESTAMPTZ(3),

    CONSTRAINT "exceptions_pkey" PRIMARY KEY ("id")
);

CREATE INDEX "targets_dueAt_idx" ON "targets"("dueAt");

CREATE INDEX "targets_ruleSetVersion_idx" ON "targets"("ruleSetVersion");

CREATE INDEX "targets_workspace_digest_idx" ON "targets"("workspace", "digest");

CREATE INDEX "scans_versionId_isLatest_idx" ON "scans"("versionId", "isLatest");

CREATE INDEX "scans_workspace_sequence_idx" ON "scans"("workspace", "sequence");

CREATE INDEX "scans_workspace_ref_idx" ON "scans"("workspace", "ref");

CREATE INDEX "findings_scanId_idx" ON "findings"("scanId");

CREATE INDEX "findings_workspace_severity_sequence_idx" ON "findings"("workspace", "severity", "sequence");

CREATE INDEX "exceptions_workspace_digest_idx" ON "exceptions"("workspace", "digest");

ALTER TABLE "findings" ADD CONSTRAINT "findings_scanId_fkey" FOREIGN KEY ("scanId") REFERENCES "scans"("id") ON DELETE CASCADE ON UPDATE CASCADE;
