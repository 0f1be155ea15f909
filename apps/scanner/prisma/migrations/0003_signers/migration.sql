ALTER TABLE "scans" ADD COLUMN "signing" JSONB;

CREATE TABLE "signers" (
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "revision" UUID NOT NULL,
    "definition" JSONB NOT NULL,
    "updatedBy" TEXT NOT NULL,
    "updatedAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "signers_pkey" PRIMARY KEY ("workspace","name")
);
