ALTER TABLE "targets" ADD COLUMN     "awaits" TEXT;

CREATE TABLE "judgements" (
    "workspace" TEXT NOT NULL,
    "content" TEXT NOT NULL,
    "judge" TEXT NOT NULL,
    "findings" JSONB,
    "judgedAt" TIMESTAMPTZ(3),
    "expiresAt" TIMESTAMPTZ(3),
    "pieces" JSONB NOT NULL DEFAULT '{}',
    "failures" INTEGER NOT NULL DEFAULT 0,
    "notBefore" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "judgements_pkey" PRIMARY KEY ("workspace","content","judge")
);

CREATE TABLE "judge_spending" (
    "day" TEXT NOT NULL,
    "requests" INTEGER NOT NULL,
    "tokens" BIGINT NOT NULL,

    CONSTRAINT "judge_spending_pkey" PRIMARY KEY ("day")
);

CREATE TABLE "judge_outages" (
    "judge" TEXT NOT NULL,
    "reason" TEXT NOT NULL,
    "failures" INTEGER NOT NULL,
    "notBefore" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "judge_outages_pkey" PRIMARY KEY ("judge")
);

CREATE INDEX "targets_awaits_idx" ON "targets"("awaits");
