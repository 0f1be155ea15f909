CREATE TABLE "scans" (
    "id" UUID NOT NULL,
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "versionId" UUID NOT NULL,
    "ref" TEXT NOT NULL,
    "version" TEXT NOT NULL,
    "digest" TEXT NOT NULL,
    "ruleSetVersion" TEXT NOT NULL,
    "verdict" TEXT NOT NULL,
    "complete" BOOLEAN NOT NULL,
    "counts" JSONB NOT NULL,
    "rules" TEXT[],
    "scannedAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "scans_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "findings" (
    "scanId" UUID NOT NULL,
    "position" INTEGER NOT NULL,
    "workspace" TEXT NOT NULL,
    "rule" TEXT NOT NULL,
    "severity" TEXT NOT NULL,
    "file" TEXT NOT NULL,
    "line" INTEGER NOT NULL,
    "message" TEXT NOT NULL,
    "excerpt" TEXT NOT NULL,

    CONSTRAINT "findings_pkey" PRIMARY KEY ("scanId","position")
);

CREATE INDEX "scans_workspace_sequence_idx" ON "scans"("workspace", "sequence");

CREATE UNIQUE INDEX "scans_versionId_ruleSetVersion_key" ON "scans"("versionId", "ruleSetVersion");

ALTER TABLE "findings" ADD CONSTRAINT "findings_scanId_fkey" FOREIGN KEY ("scanId") REFERENCES "scans"("id") ON DELETE CASCADE ON UPDATE CASCADE;
