CREATE TABLE "logs" (
    "workspace" TEXT NOT NULL,
    "size" BIGINT NOT NULL,
    "frontier" BYTEA NOT NULL,
    "checkpoint" TEXT NOT NULL,

    CONSTRAINT "logs_pkey" PRIMARY KEY ("workspace")
);

CREATE TABLE "entries" (
    "workspace" TEXT NOT NULL,
    "index" BIGINT NOT NULL,
    "body" TEXT NOT NULL,
    "leafHash" BYTEA NOT NULL,
    "eventId" TEXT NOT NULL,
    "type" TEXT NOT NULL,
    "time" TIMESTAMPTZ(3) NOT NULL,
    "actor" TEXT NOT NULL,
    "subject" TEXT,
    "decisionId" TEXT,
    "traceId" TEXT,

    CONSTRAINT "entries_pkey" PRIMARY KEY ("workspace","index")
);

CREATE INDEX "entries_workspace_type_index_idx" ON "entries"("workspace", "type", "index");

CREATE INDEX "entries_decisionId_idx" ON "entries"("decisionId");

CREATE INDEX "entries_traceId_idx" ON "entries"("traceId");

CREATE UNIQUE INDEX "entries_eventId_workspace_key" ON "entries"("eventId", "workspace");

-- This stops accidents. Against an admin who removes it, the signed checkpoints are the protection.
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the journal is append-only';
END
$$;

CREATE TRIGGER entries_are_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON "entries"
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
