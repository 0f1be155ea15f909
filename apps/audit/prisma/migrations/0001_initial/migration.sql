CREATE TABLE "logs" (
    "workspace" TEXT NOT NULL,
    "size" BIGINT NOT NULL,
    "frontier" BYTEA NOT NULL,
    "lastHash" TEXT,
    "checkpoint" TEXT NOT NULL,
    "handovers" TEXT[],
    "pruned" BIGINT NOT NULL DEFAULT 0,

    CONSTRAINT "logs_pkey" PRIMARY KEY ("workspace")
);

CREATE TABLE "entries" (
    "workspace" TEXT NOT NULL,
    "index" BIGINT NOT NULL,
    "body" TEXT,
    "hashes" BYTEA NOT NULL,
    "eventKey" UUID NOT NULL,
    "time" TIMESTAMPTZ(3) NOT NULL,
    "terms" TEXT[],
    "decisionId" TEXT,
    "traceKey" UUID,

    CONSTRAINT "entries_pkey" PRIMARY KEY ("index","workspace")
);

CREATE TABLE "postings" (
    "workspace" TEXT NOT NULL,
    "term" TEXT NOT NULL,
    "block" INTEGER NOT NULL,
    "members" VARBIT NOT NULL,
    "earliest" TIMESTAMPTZ(3) NOT NULL,
    "latest" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "postings_pkey" PRIMARY KEY ("term","workspace","block")
);

CREATE TABLE "sinks" (
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "revision" UUID NOT NULL,
    "settings" JSONB NOT NULL,
    "sealedSecret" TEXT,
    "position" BIGINT NOT NULL,
    "failures" INTEGER NOT NULL DEFAULT 0,
    "lastError" TEXT,
    "retryAt" TIMESTAMPTZ(3),
    "deliveredAt" TIMESTAMPTZ(3),
    "checkpointSize" BIGINT NOT NULL DEFAULT 0,
    "checkpointAt" TIMESTAMPTZ(3),

    CONSTRAINT "sinks_pkey" PRIMARY KEY ("workspace","name")
);

CREATE UNIQUE INDEX "entries_eventKey_key" ON "entries"("eventKey");

CREATE INDEX "entries_traceKey_idx" ON "entries"("traceKey");

-- This stops accidents. Against an admin who removes it, the signed checkpoints are the protection.
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the journal is append-only';
END
$$;

CREATE TRIGGER entries_are_append_only BEFORE DELETE OR TRUNCATE ON "entries"
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TRIGGER entries_are_only_pruned BEFORE UPDATE ON "entries"
FOR EACH ROW WHEN (NEW.body IS NOT NULL OR NEW.hashes <> OLD.hashes OR NEW.index <> OLD.index) EXECUTE FUNCTION refuse_change();

-- Prisma cannot declare a partial index. Few entries cite a decision other than their own.
CREATE INDEX entries_citing_decisions ON "entries"("decisionId") WHERE "decisionId" IS NOT NULL;
